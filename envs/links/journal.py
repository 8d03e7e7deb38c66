"""Writes down what the placements of each period gave, and takes the samples."""

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.course import Course, Placements
from dtar.envs.links.episode import Episode, Period, Sample
from dtar.envs.links.flows import Totals
from dtar.envs.links.holdings import USED, Holdings
from dtar.envs.links.outcome import Fate, Outcome
from dtar.envs.links.routes import Routes
from dtar.network.graph.adjacency import NONE


class Journal:
    def __init__(self, episode: Episode, holdings: Holdings) -> None:
        self._episode, self._holdings = episode, holdings
        self._satellites = np.full((len(episode.start_s), 2), NONE)
        self._parts: list[Placements] = []
        self._samples: list[Outcome] = []
        self._working_arcs: list[int] = []

    def write(self, period: Period, flows: IntArray, at_s: FloatArray, is_open: BoolArray) -> None:
        """Once the period's `flows` are all placed."""
        placed, conditions = self._holdings.placed, period.conditions
        tried = Routes(placed.legs[flows], self._holdings.paths(flows))
        fate = np.where(placed.blocked[flows], Fate.GROUND_BLOCKED, Fate.LOST)
        fate[placed.served[flows]] = Fate.SERVED
        fate[self._episode.uncovered_s[flows] <= at_s] = Fate.UNCOVERED
        self._satellites[flows] = satellites = tried.satellites(conditions)
        route = satellites, tried.gateways(conditions), tried.paths.start, tried.paths.stop
        is_joint = self._episode.is_joint
        delay_ms = (
            tried.delay_ms(conditions) if is_joint else tried.paths.totals(conditions.arc_delay_ms)
        )
        counts = delay_ms, placed.reads[flows], placed.widenings[flows]
        self._parts.append(Placements(flows, at_s, fate, is_open, *route, *counts))
        self._working_arcs.append(conditions.working_arcs)
        self._samples += map(self._outcome, period.samples)

    def totals(self, now_s: float) -> Totals:
        """Of the flows that are alive and have asked for links, served or not."""
        first, last = self._satellites.T
        apart = (first != last) & (self._episode.end_s > now_s)
        count = len(self._holdings.conditions.satellite_up)
        sent, received = (np.bincount(end[apart], minlength=count) for end in (first, last))
        return Totals(sent, received, self._episode.flows.size_gbps)

    def course(self, reads_everything: bool, report_records: int) -> Course:
        rows = Placements._make(map(np.concatenate, zip(*self._parts, strict=True)))
        if reads_everything:
            rows.reads[:] = np.repeat(self._working_arcs, [len(part.flow) for part in self._parts])
        arcs = self._holdings.arcs[: self._holdings.placed.counts[USED]]
        return Course(self._episode, self._samples, rows, arcs, report_records)

    def _outcome(self, sample: Sample) -> Outcome:
        """A flow is placed at most once in a period, so its last placement is the sample's."""
        placed, snapshot = self._holdings.placed, sample.snapshot
        flows = sample.flows[snapshot.open]
        tried = Routes(placed.legs[flows], self._holdings.paths(flows))
        if self._episode.length_s:
            # The route that a lost flow once tried is of another tick.
            tried = tried.of(np.where(placed.served[flows], np.arange(len(flows)), NONE))
        return Outcome(
            snapshot=snapshot,
            tried=tried,
            served=placed.served[flows],
            blocked=placed.blocked[flows],
            given_up=snapshot.is_local & ~placed.served[sample.flows],
        )
