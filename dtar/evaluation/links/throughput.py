"""The link level's evaluation: what each router serves of the same snapshots."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.links.engine import play
from dtar.envs.links.outcome import (
    CARRIED_COLUMNS,
    KNOWLEDGE_COLUMNS,
    Outcome,
    carried_figures,
    knowledge_figures,
    offered_figures,
)
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.snapshots import snapshot_key
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.optimum import Bounds, optimum_bounds
from dtar.routers.lineup import Lineup
from dtar.seeds import Stream, generator


class PlayedSnapshot(NamedTuple):
    scenario: str
    number: int
    snapshot: Snapshot
    outcomes: dict[str, Outcome]
    """By router."""
    bounds: dict[str, Bounds]
    """Under the name that stands for the optimum, if one does."""


def play_snapshots(
    world: LinkWorld,
    lineup: Lineup,
    numbers: Sequence[int],
    stream: Stream = Stream.EVALUATION,
    scenarios: Sequence[str] = tuple(SCENARIOS),
    offered_gbps: float | None = None,
) -> Iterator[PlayedSnapshot]:
    """Every router meets the same snapshots, with the same random numbers to draw on."""
    for scenario in scenarios:
        for number in numbers:
            snapshot = world.snapshots.numbered(stream, scenario, number, offered_gbps)
            key = world.config.seed, Stream.ROUTER, stream, *snapshot_key(scenario, number)
            outcomes = {
                name: play(world, snapshot, router, generator(*key))
                for name, router in lineup.routers.items()
            }
            bounds = {
                name: optimum_bounds(snapshot, outcomes.values(), lineup.optimum_seconds)
                for name in lineup.names
                if name not in outcomes
            }
            yield PlayedSnapshot(scenario, number, snapshot, outcomes, bounds)


def throughput_table(
    world: LinkWorld,
    lineup: Lineup,
    numbers: range,
    stream: Stream = Stream.EVALUATION,
    scenarios: Sequence[str] = tuple(SCENARIOS),
) -> pd.DataFrame:
    """Rows like those of `throughput.parquet`."""
    snapshots = play_snapshots(world, lineup, numbers, stream, scenarios)
    return pd.DataFrame([row for played in snapshots for row in throughput_rows(played, lineup)])


def throughput_rows(played: PlayedSnapshot, lineup: Lineup) -> list[dict[str, Any]]:
    """A row for each name of the `lineup`, in its order."""
    snapshot, rows = played.snapshot, []
    where = {"scenario": played.scenario, "snapshot": played.number}
    where["step"] = snapshot.conditions.step
    for name in lineup.names:
        if outcome := played.outcomes.get(name):
            figures = carried_figures(outcome) | knowledge_figures(outcome)
        else:
            figures = optimum_figures(snapshot, played.bounds[name])
        rows.append({"router": name} | where | offered_figures(snapshot, outcome) | figures)
    return rows


def optimum_figures(snapshot: Snapshot, bounds: Bounds) -> dict[str, float]:
    """A bound has no paths, so it has no delays and no utilisation."""
    return dict.fromkeys(CARRIED_COLUMNS + KNOWLEDGE_COLUMNS, np.nan) | {
        "carried_gbps": bounds.at_most_gbps,
        "carried_at_least_gbps": bounds.at_least_gbps,
        "served_gbps": snapshot.local * snapshot.flow_gbps + bounds.at_most_gbps,
    }
