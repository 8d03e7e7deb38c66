"""The link level's evaluation: what each router serves of the same snapshots."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.links.course import (
    KNOWLEDGE_COLUMNS,
    WINDOW_COLUMNS,
    Course,
    course_figures,
    mean_figures,
)
from dtar.envs.links.episode import Episode
from dtar.envs.links.outcome import (
    CARRIED_COLUMNS,
    Outcome,
    offered_figures,
)
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.optimum import Bounds, optimum_bounds
from dtar.evaluation.links.playing import Match, play_matches
from dtar.routers.lineup import Lineup
from dtar.seeds import Stream


class PlayedSnapshot(NamedTuple):
    """A snapshot, or one sample of a window."""

    scenario: str
    number: int
    snapshot: Snapshot
    outcomes: dict[str, Outcome]
    """By router."""
    bounds: dict[str, Bounds]
    """Under the name that stands for the optimum, if one does."""


class Played(NamedTuple):
    episode: Episode
    courses: dict[str, Course]
    """By router."""
    samples: list[PlayedSnapshot]


def play_snapshots(
    world: LinkWorld,
    lineup: Lineup,
    numbers: Sequence[int],
    stream: Stream = Stream.EVALUATION,
    scenarios: Sequence[str] = tuple(SCENARIOS),
    offered_gbps: float | None = None,
) -> Iterator[Played]:
    """Every router meets the same snapshots or windows."""
    matches = (
        Match(world.snapshots.numbered(stream, *which, offered_gbps), stream, *which)
        for which in product(scenarios, numbers)
    )
    for (episode, _, scenario, number), courses in play_matches(world, lineup, matches):
        yield with_bounds(episode, courses, lineup, scenario, number)


def with_bounds(
    episode: Episode, courses: dict[str, Course], lineup: Lineup, scenario: str, number: int
) -> Played:
    samples, seconds = [], lineup.optimum_seconds / len(episode.samples)
    for row, (_, _, snapshot) in enumerate(episode.samples):
        outcomes = {name: course.samples[row] for name, course in courses.items()}
        bounds = {
            name: optimum_bounds(snapshot, outcomes.values(), seconds)
            for name in lineup.names
            if name not in outcomes
        }
        samples.append(PlayedSnapshot(scenario, number, snapshot, outcomes, bounds))
    return Played(episode, courses, samples)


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


def throughput_rows(played: Played, lineup: Lineup) -> list[dict[str, Any]]:
    """A row for each name of the `lineup`, in its order."""
    first, rows = played.samples[0], []
    where = {"scenario": first.scenario, "snapshot": first.number}
    where["step"] = played.episode.conditions.step
    unknown = dict.fromkeys(
        KNOWLEDGE_COLUMNS + WINDOW_COLUMNS * bool(played.episode.length_s), np.nan
    )
    for name in lineup.names:
        if name in played.courses:
            figures = course_figures(played.courses[name])
        else:
            samples = [optimum_figures(one.snapshot, one.bounds[name]) for one in played.samples]
            figures = mean_figures(samples) | unknown
        rows.append({"router": name} | where | figures)
    return rows


def optimum_figures(snapshot: Snapshot, bounds: Bounds) -> dict[str, float]:
    """A bound has no paths, so it has no delays and no utilisation."""
    return (
        offered_figures(snapshot)
        | dict.fromkeys(CARRIED_COLUMNS, np.nan)
        | {
            "carried_gbps": bounds.at_most_gbps,
            "carried_at_least_gbps": bounds.at_least_gbps,
            "served_gbps": snapshot.local * snapshot.flow_gbps + bounds.at_most_gbps,
        }
    )
