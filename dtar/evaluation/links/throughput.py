"""The link level's evaluation: what each router carries of the same snapshots."""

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
)
from dtar.envs.links.snapshots import Snapshot, snapshot_key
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


def play_snapshots(
    world: LinkWorld,
    lineup: Lineup,
    numbers: range,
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
            yield PlayedSnapshot(scenario, number, snapshot, outcomes)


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
    snapshot, outcomes, offered = played.snapshot, played.outcomes, offered_figures(played)
    rows = []
    for name in lineup.names:
        if name in outcomes:
            figures = carried_figures(snapshot, outcomes[name]) | knowledge_figures(outcomes[name])
        else:
            bounds = optimum_bounds(snapshot, outcomes.values(), lineup.optimum_seconds)
            figures = optimum_figures(bounds)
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
    return dict.fromkeys(CARRIED_COLUMNS + KNOWLEDGE_COLUMNS, np.nan) | {
        "carried_gbps": bounds.at_most_gbps,
        "carried_at_least_gbps": bounds.at_least_gbps,
    }
