"""The built-in routers."""

import zlib
from collections.abc import Iterator
from colorsys import hsv_to_rgb
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

AGENT, FLAT, FORECAST = "dtar", "flat", "forecast-cost"
SUMMARY_COST, REHEARSAL_COST, OPTIMUM = "summary-cost", "rehearsal-cost", "optimum"
FLAT_LIVE = "flat-live"
MASKED = "-masked"
SPARE_COLOURS = ("#44aa99", "#aa4499", "#117733", "#cc6677", "#225555", "#663333")
# The golden angle, as a share of the circle, keeps any number of hues apart.
HUE_STEP = 0.381966
_COLOURS_GIVEN: ContextVar[dict[str, str]] = ContextVar("colours_given")
Kind = Literal[
    "agent",
    "untrained",
    "fixed baseline",
    "learned baseline",
    "summary",
    "rehearsal",
    "flat",
    "optimum",
    "installed",
]


class RouterRow(NamedTuple):
    name: str
    kind: Kind
    colour: str
    knows: str
    meaning: str
    maker: str = ""
    """`make_router` says what each kind's maker is given."""


def _baseline(name: str, kind: Kind, colours: str, knows: str, meaning: str) -> list[RouterRow]:
    """Plain and masked. The second colour is a darker shade, which survives colour blindness."""
    (light, dark), maker = colours.split(), "dtar.routers.domains.baselines.storage:load_baseline"
    masked = f"As {name}, with masks that bar failed edges."
    return [
        RouterRow(name, kind, light, knows, meaning, maker),
        RouterRow(name + MASKED, kind, dark, f"{knows}, failures", masked, maker),
    ]


# Okabe and Ito's colours for the routers that are shown by default, Paul Tol's for the others.
_ROWS = (
    RouterRow(
        AGENT, "agent", "#d55e00", "domains' reports",
        "The learned router: a neural network that picks each next domain.",
    ),
    RouterRow(
        "dijkstra", "untrained", "#56b4e9", "failures",
        "Fewest hops on the working edges.",
        "dtar.routers.domains.heuristics:Dijkstra",
    ),
    RouterRow(
        "dijkstra-static", "untrained", "#999999", "the intact graph",
        "Fewest hops, never told of faults.",
        "dtar.routers.domains.heuristics:StaticDijkstra",
    ),
    RouterRow(
        "ecmp", "untrained", "#e69f00", "failures",
        "A fewest-hop path, chosen at random hop by hop.",
        "dtar.routers.domains.heuristics:Ecmp",
    ),
    RouterRow(
        "least-loaded", "untrained", "#009e73", "loads, failures",
        "The least loaded of the fewest-hop paths.",
        "dtar.routers.domains.heuristics:LeastLoaded",
    ),
    RouterRow(
        "marginal-cost", "untrained", "#0072b2", "loads, failures",
        "The path within the hop budget that adds least to the sum of squared loads.",
        "dtar.routers.domains.heuristics:MarginalCost",
    ),
    RouterRow(
        FORECAST, "untrained", "#ddcc77", "loads, expected traffic, failures",
        "The cheapest path under squared prices, on a forecast of the loads where they are late.",
        "dtar.routers.domains.forecast_cost:ForecastCost",
    ),
    *_baseline(
        "elb", "fixed baseline", "#cc79a7 #882255", "mean loads",
        "Shortest paths on fixed weights, from the mean load of a normal day.",
    ),
    *_baseline(
        "qrlsn", "learned baseline", "#999933 #555511", "the intact graph",
        "Q-learning with a table.",
    ),
    *_baseline(
        "cdpar", "learned baseline", "#7766cc #332288", "the intact graph, traffic",
        "A deep Q-network.",
    ),
    RouterRow(
        SUMMARY_COST, "summary", "#008b8b", "domains' reports",
        "The cheapest domains by their summaries, with a tuned surcharge and noise. It knows "
        "exactly what a link-level agent knows.",
        "dtar.routers.links.summary_cost:SummaryCost",
    ),
    RouterRow(
        REHEARSAL_COST, "rehearsal", "#8c510a", "reports, demand model",
        "Rehearses the snapshot on other flows, and routes on the prices that it saw there.",
        "dtar.routers.links.rehearsal_cost:RehearsalCost",
    ),
    RouterRow(
        FLAT, "flat", "#222222", "delays",
        "Shortest delay over all satellites, with no domains and no hop budget.",
        "dtar.routers.links.flat:Flat",
    ),
    RouterRow(
        "flat-reported", "flat", "#b07aa1", "every link's report",
        "The cheapest path on every link's reported load, with a tuned surcharge and noise.",
        "dtar.routers.links.flat:FlatReported",
    ),
    RouterRow(
        "flat-probing", "flat", "#e7298a", "every link's report, probes",
        "Finds several paths as flat-reported does, probes them, and takes the cheapest with room.",
        "dtar.routers.links.flat:FlatProbing",
    ),
    RouterRow(
        FLAT_LIVE, "flat", "#5e3c99", "every link's load, live",
        "The cheapest path on every link's load at that instant: what perfect knowledge is worth.",
        "dtar.routers.links.flat:FlatLive",
    ),
    RouterRow(
        OPTIMUM, "optimum", "#777777", "everything",
        "A proved upper bound on what any router can carry, even one that splits flows.",
    ),
)  # fmt: skip
ROUTERS = {row.name: row for row in _ROWS}


def of_kind(*kinds: Kind) -> tuple[str, ...]:
    return tuple(row.name for row in _ROWS if row.kind in kinds)


UNTRAINED = of_kind("untrained")
ELB = of_kind("fixed baseline")
LEARNED_BASELINES = of_kind("learned baseline")
BASELINES = ELB + LEARNED_BASELINES
LINK_LEVEL_ONLY = of_kind("rehearsal", "flat", "optimum")


def router_row(name: str) -> RouterRow:
    """Any other name is a user's router."""
    if name in ROUTERS:
        return ROUTERS[name]
    return RouterRow(name, "installed", _spare_colour(name), "", "A router from a plug-in.")


@contextmanager
def distinct_colours() -> Iterator[None]:
    """Within it, such as for one report, no two users' routers have the same colour."""
    token = _COLOURS_GIVEN.set({})
    try:
        yield
    finally:
        _COLOURS_GIVEN.reset(token)


def _spare_colour(name: str) -> str:
    """The name's own, so that it is the same in most reports, or else the next that is free."""
    given = _COLOURS_GIVEN.get({})
    if name not in given:
        own = zlib.crc32(name.encode(errors="replace")) % len(SPARE_COLOURS)
        spare = SPARE_COLOURS[own:] + SPARE_COLOURS[:own]
        further = bytes(round(255 * part) for part in hsv_to_rgb(len(given) * HUE_STEP, 0.7, 0.7))
        given[name] = next((one for one in spare if one not in given.values()), f"#{further.hex()}")
    return given[name]


def method_of(baseline: str) -> str:
    return baseline.removesuffix(MASKED)


def is_masked(baseline: str) -> bool:
    return baseline.endswith(MASKED)
