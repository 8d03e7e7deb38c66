"""All that happened in one episode under one router."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.episode import Episode
from dtar.envs.links.outcome import Fate, Outcome, carried_figures, offered_figures
from dtar.network.graph.satellite_paths import Paths

KNOWLEDGE_COLUMNS = ("live_reads", "report_records", "widenings_per_flow")
WINDOW_COLUMNS = ("handovers_per_minute", "interrupted_gbps")
# The traffic that each of these is a mean over.
WEIGHTS = {
    "delay_ms": "served_gbps",
    "path_delay_ms": "carried_gbps",
    "delay_p95_ms": "carried_gbps",
    "stretch": "carried_gbps",
}


class Placements(NamedTuple):
    """A row for each time that a flow was placed or refused, in that order."""

    flow: IntArray
    at_s: FloatArray
    fate: IntArray
    is_open: BoolArray
    """Whether its router was asked."""
    satellites: IntArray
    gateways: IntArray
    """Of the route that it tried, (rows, 2), or NONE."""
    start: IntArray
    stop: IntArray
    delay_ms: FloatArray
    """Of what the router chose: the path, and under joint access the legs too."""
    reads: IntArray
    widenings: IntArray


@dataclass(frozen=True)
class Course:
    episode: Episode
    samples: list[Outcome]
    placements: Placements
    arcs: IntArray
    report_records: int

    @property
    def paths(self) -> Paths:
        """Of each placement."""
        return Paths(self.arcs, self.placements.start, self.placements.stop)

    @property
    def is_handover(self) -> BoolArray:
        return self.placements.at_s > self.episode.start_s[self.placements.flow]

    @cached_property
    def until_s(self) -> FloatArray:
        """When each placement's flow ends, or is placed anew."""
        flow, at_s = self.placements[:2]
        until_s, order = self.episode.end_s[flow], np.argsort(flow, kind="stable")
        goes_on = np.flatnonzero(np.diff(flow[order]) == 0)
        until_s[order[goes_on]] = at_s[order[goes_on + 1]]
        return until_s


def course_figures(course: Course) -> dict[str, float]:
    """The columns of `throughput.parquet`, from `offered_gbps` on."""
    samples = [offered_figures(one.snapshot, one) | carried_figures(one) for one in course.samples]
    figures = mean_figures(samples) | knowledge_figures(course)
    return figures | window_figures(course) if course.episode.length_s else figures


def mean_figures(samples: list[dict[str, float]]) -> dict[str, float]:
    if len(samples) == 1:
        return samples[0]
    columns = {name: np.array([sample[name] for sample in samples]) for name in samples[0]}
    means = {name: float(values.mean()) for name, values in columns.items()}
    for name, weight in WEIGHTS.items():
        known = ~np.isnan(columns[name]) & (columns[weight] > 0)
        values, weights = columns[name][known], columns[weight][known]
        means[name] = float(np.average(values, weights=weights)) if known.any() else np.nan
    return means


def knowledge_figures(course: Course) -> dict[str, float]:
    """The price of what the router knew. The means are NaN where it had no flow to place."""
    rows = course.placements
    counted = rows.is_open & (rows.fate != Fate.GROUND_BLOCKED) & (rows.at_s >= 0)
    count = counted.sum() or np.nan
    return {
        "live_reads": rows.reads[counted].sum() / count,
        "report_records": float(course.report_records),
        "widenings_per_flow": rows.widenings[counted].sum() / count,
    }


def window_figures(course: Course) -> dict[str, float]:
    rows, episode, is_handover = course.placements, course.episode, course.is_handover
    served, measured = rows.fate == Fate.SERVED, (0, episode.length_s)
    minutes = (course.until_s.clip(*measured) - rows.at_s.clip(*measured))[served].sum() / 60
    # Only a served flow is handed over.
    since_s, until_s = (times[is_handover & ~served] for times in (rows.at_s, course.until_s))
    waiting = [((since_s <= one.at_s) & (one.at_s < until_s)).sum() for one in episode.samples]
    return {
        "handovers_per_minute": (is_handover & (rows.at_s >= 0)).sum() / (minutes or np.nan),
        "interrupted_gbps": float(np.mean(waiting)) * episode.flows.size_gbps,
    }
