"""The names that `evaluate.routers` may hold, known without importing any router."""

from collections.abc import Sequence

from dtar.errors import InputError, suggestion

ENTRY_POINT_GROUP = "dtar.routers"
FORECAST = "forecast-cost"
UNTRAINED = ("dijkstra", "dijkstra-static", "ecmp", "least-loaded", "marginal-cost", FORECAST)
MASKED = "-masked"
ELB = ("elb", "elb-masked")
LEARNED_BASELINES = ("qrlsn", "qrlsn-masked", "cdpar", "cdpar-masked")
BASELINES = (*ELB, *LEARNED_BASELINES)
BUILT_IN = ("dtar", *UNTRAINED, *BASELINES, "flat")


def method_of(baseline: str) -> str:
    return baseline.removesuffix(MASKED)


def is_masked(baseline: str) -> bool:
    return baseline.endswith(MASKED)


def check_router_names(names: Sequence[str], key: str = "evaluate.routers") -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key} names {name!r} twice. Keep one.")
        if name not in BUILT_IN and name not in (known := _with_installed()):
            raise InputError(
                f"{key}: unknown router {name!r}.{suggestion(name, known)} "
                f"The routers are {', '.join(known)}."
            )


def _with_installed() -> list[str]:
    from importlib.metadata import entry_points  # Slow to import, and rarely needed.

    return [*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]
