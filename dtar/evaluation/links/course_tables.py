"""One window of each scenario, tick by tick, for the report to play."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.links.course import Course
from dtar.envs.links.outcome import Fate, Outcome, carried_figures, offered_figures
from dtar.envs.links.window import Window
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.places import place_shares
from dtar.evaluation.links.playing import Match, play_matches
from dtar.routers.lineup import Lineup
from dtar.seeds import Stream

NUMBER = 0
MOST_MOMENTS = 32
FIGURES = ("offered_gbps", "served_gbps", "uncovered_gbps", "delay_ms")


def course_tables(world: LinkWorld, lineup: Lineup) -> dict[str, pd.DataFrame]:
    """By name. There are none for snapshots."""
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for (window, _, scenario, _), courses in play_matches(world, lineup, _windows(world)):
        assert isinstance(window, Window)
        for name, course in courses.items():
            where = {"router": name, "scenario": scenario}
            parts["course"].append(
                pd.DataFrame(where | {"snapshot": NUMBER} | _figures(window, course))
            )
            for time_s, outcome in zip(window.sample_s.tolist(), course.samples, strict=True):
                parts["course_links"].append(
                    pd.DataFrame(where | {"time_s": time_s} | _links(outcome))
                )
                parts["course_places"].append(
                    pd.DataFrame(where | {"time_s": time_s} | _places(outcome))
                )
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _windows(world: LinkWorld) -> Iterator[Match]:
    """With a sample at each moment that is shown."""
    for scenario in SCENARIOS:
        window = world.snapshots.numbered(Stream.EVALUATION, scenario, NUMBER)
        if not isinstance(window, Window):
            return
        ticks = window.tick_s[window.tick_s >= 0]
        window = replace(window, sample_s=ticks[:: -(-len(ticks) // MOST_MOMENTS)])
        yield Match(window, Stream.EVALUATION, scenario, NUMBER)


def _figures(window: Window, course: Course) -> dict[str, object]:
    samples = [offered_figures(one.snapshot, one) | carried_figures(one) for one in course.samples]
    handed_over_s = course.placements.at_s[course.is_handover]
    return {
        "time_s": window.sample_s,
        "seconds": [one.snapshot.conditions.seconds for one in course.samples],
        **{name: [sample[name] for sample in samples] for name in FIGURES},
        "handovers": np.histogram(handed_over_s, [*window.sample_s, window.length_s])[0],
    }


def _links(outcome: Outcome) -> dict[str, object]:
    shown = np.flatnonzero(outcome.link_utilisation != 0)
    a, b = outcome.snapshot.conditions.links[shown].T
    return {"a": a, "b": b, "utilisation": outcome.link_utilisation[shown]}


def _places(outcome: Outcome) -> dict[str, object]:
    flow, place, gbps = place_shares(outcome.snapshot)
    is_lost = np.isin(outcome.fates[flow], [Fate.GROUND_BLOCKED, Fate.LOST])
    lost_gbps = np.bincount(place[is_lost], gbps[is_lost]).astype(float)
    return {"place": np.flatnonzero(lost_gbps), "lost_gbps": lost_gbps[lost_gbps > 0]}
