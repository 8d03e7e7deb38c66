"""The link level's evaluation: what each router carries of the same snapshots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.links.outcome import CARRIED_COLUMNS, Outcome, carried_figures
from dtar.envs.links.snapshots import Snapshot, snapshot_key
from dtar.evaluation.links.optimum import Bounds, optimum_bounds
from dtar.routers.links.rehearsal_cost import RehearsalCost
from dtar.routers.protocol import LinkRouter, Router
from dtar.routers.registry import AnyRouter, Optimum
from dtar.routers.two_steps import TwoSteps
from dtar.seeds import Stream, generator


class PlayedSnapshot(NamedTuple):
    scenario: str
    number: int
    snapshot: Snapshot
    outcomes: dict[str, Outcome]
    """By router."""


def play_snapshot(
    steps: TwoSteps,
    snapshot: Snapshot,
    name: str,
    router: Router | LinkRouter | RehearsalCost,
    rng: np.random.Generator,
) -> Outcome:
    if isinstance(router, LinkRouter):
        return router.play(snapshot, steps.snapshots.config.links.reports, rng)
    if isinstance(router, RehearsalCost):
        return router.play_through(steps, snapshot, rng)
    return steps.play(snapshot, name, router, rng)


def play_snapshots(
    steps: TwoSteps,
    routers: Mapping[str, AnyRouter],
    numbers: range,
    stream: Stream = Stream.EVALUATION,
    scenarios: Sequence[str] = tuple(SCENARIOS),
    offered_gbps: float | None = None,
) -> Iterator[PlayedSnapshot]:
    """Every router meets the same snapshots, with the same random numbers to draw on."""
    for scenario in scenarios:
        for number in numbers:
            snapshot = steps.snapshots.numbered(stream, scenario, number, offered_gbps)
            key = (
                steps.snapshots.config.seed,
                Stream.ROUTER,
                stream,
                *snapshot_key(scenario, number),
            )
            outcomes = {
                name: play_snapshot(steps, snapshot, name, router, generator(*key))
                for name, router in routers.items()
                if not isinstance(router, Optimum)
            }
            yield PlayedSnapshot(scenario, number, snapshot, outcomes)


def throughput_table(
    steps: TwoSteps,
    routers: Mapping[str, AnyRouter],
    numbers: range,
    stream: Stream = Stream.EVALUATION,
    scenarios: Sequence[str] = tuple(SCENARIOS),
) -> pd.DataFrame:
    """Rows like those of `throughput.parquet`."""
    snapshots = play_snapshots(steps, routers, numbers, stream, scenarios)
    return pd.DataFrame([row for played in snapshots for row in throughput_rows(played, routers)])


def throughput_rows(
    played: PlayedSnapshot, routers: Mapping[str, AnyRouter]
) -> list[dict[str, Any]]:
    """A row for each of the `routers`, in their order."""
    snapshot, outcomes, offered = played.snapshot, played.outcomes, offered_figures(played)
    rows = []
    for name, router in routers.items():
        if isinstance(router, Optimum):
            figures = optimum_figures(optimum_bounds(snapshot, outcomes.values(), router.seconds))
        else:
            figures = carried_figures(snapshot, outcomes[name])
        rows.append({"router": name} | offered | figures)
    return rows


def offered_figures(played: PlayedSnapshot) -> dict[str, Any]:
    """The columns that are the same for every router."""
    snapshot = played.snapshot
    flows = {
        "ground_blocked_gbps": snapshot.ground_blocked,
        "local_gbps": snapshot.local,
        "routed_gbps": len(snapshot.source),
    }
    return {
        "scenario": played.scenario,
        "snapshot": played.number,
        "step": snapshot.conditions.step,
        "offered_gbps": sum(flows.values()) * snapshot.flow_gbps,
    } | {name: count * snapshot.flow_gbps for name, count in flows.items()}


def optimum_figures(bounds: Bounds) -> dict[str, float]:
    """A bound has no paths, so it has no delays and no utilisation."""
    return dict.fromkeys(CARRIED_COLUMNS, np.nan) | {
        "carried_gbps": bounds.at_most_gbps,
        "carried_at_least_gbps": bounds.at_least_gbps,
    }
