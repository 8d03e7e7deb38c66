"""A window of time: satellites move, and flows come and go. It is the same for every router."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.access import Access, grant
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.episode import Grants, Period, Sample
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.holdings import Holdings
from dtar.envs.links.routes import Routes
from dtar.envs.links.snapshot import Snapshot


@dataclass(frozen=True)
class Window:
    """The warm-up comes before time 0. Every array of times is in rising order, but `end_s`."""

    ticks: tuple[Conditions, ...]
    tick_s: FloatArray
    """When each begins."""
    flows: FlowTable
    start_s: FloatArray
    end_s: FloatArray
    report_s: FloatArray
    sample_s: FloatArray
    length_s: float
    flow_seconds: float
    access: str

    @property
    def conditions(self) -> Conditions:
        return self.ticks[self._tick_at(0.0)]

    @property
    def is_joint(self) -> bool:
        return self.access == "joint"

    @property
    def totals(self) -> None:
        return None

    @cached_property
    def uncovered_s(self) -> FloatArray:
        """A flow is not tried again, so it stays uncovered once an end has seen no satellite."""
        found, (source, destination, _) = np.full(len(self.start_s), np.inf), self.flows
        for conditions, at_s, arriving in zip(self.ticks, self.tick_s, self._arriving, strict=True):
            if (is_blind := np.diff(conditions.geometry.legs.start) == 0).any():
                alive = np.flatnonzero(self.end_s[: arriving.stop] > at_s)
                blind = alive[is_blind[source[alive]] | is_blind[destination[alive]]]
                found[blind] = np.minimum(found[blind], np.maximum(self.start_s[blind], at_s))
        return found

    @property
    def samples(self) -> list[Sample]:
        return self._granted[1]

    def periods(self, reports: int) -> Iterator[Period]:
        report_s = self.report_s if reports else self.report_s[:0]
        cuts = np.append(np.union1d(self.tick_s, report_s), self.length_s)
        flow, sample = (np.searchsorted(times, cuts) for times in (self.start_s, self.sample_s))
        heard_s = np.append(-np.inf, report_s)[np.searchsorted(report_s, cuts, "right")]
        age_s = (cuts[:-1] + cuts[1:]) / 2 - heard_s[:-1]  # On average, for a period's flows.
        for number, begins_s in enumerate(cuts[:-1].tolist()):
            tick = self._tick_at(begins_s)
            yield Period(
                conditions=self.ticks[tick],
                begins_s=begins_s,
                arriving=range(flow[number], flow[number + 1]),
                follows_a_report=heard_s[number] == begins_s,
                staleness=min(age_s[number] / self.flow_seconds, 1.0),
                grants=self._granted[0][tick] if self.tick_s[tick] == begins_s else None,
                samples=self.samples[sample[number] : sample[number + 1]],
            )

    @cached_property
    def _arriving(self) -> list[range]:
        """In each tick."""
        first = np.searchsorted(self.start_s, [*self.tick_s, self.length_s]).tolist()
        return list(map(range, first[:-1], first[1:]))

    @cached_property
    def _granted(self) -> tuple[list[Grants | None], list[Sample]]:
        """A fixed rule gives and hands over the legs of every flow, whatever its router does."""
        if self.is_joint:
            return [None] * len(self.ticks), [self._sample(at_s, None) for at_s in self.sample_s]
        ground = Holdings(self.ticks[0], self.flows, self.end_s, holds_legs=True)
        grants: list[Grants | None] = []
        samples, sampled = [], np.searchsorted(self.tick_s, self.sample_s, "right") - 1
        for tick, (conditions, begins_s) in enumerate(zip(self.ticks, self.tick_s, strict=True)):
            ids = np.append(ground.move_to(conditions, begins_s), self._arriving[tick]).astype(int)
            at_s = np.maximum(self.start_s[ids], begins_s)
            grants.append(Grants(ids, grant(self.access, ground, self.flows, ids, at_s)))
            samples += [
                self._sample(at, ground.placed.legs) for at in self.sample_s[sampled == tick]
            ]
        return grants, samples

    def _sample(self, at_s: float, granted: IntArray | None) -> Sample:
        ids = np.flatnonzero((self.start_s <= at_s) & (self.end_s > at_s))
        conditions, (source, destination, size) = self.ticks[self._tick_at(at_s)], self.flows
        access = None
        if granted is not None:
            held = Routes.of_legs(granted[ids]).loads(conditions, size)
            access = Access(granted[ids], np.zeros((len(ids), 2)), held)
        was_uncovered: BoolArray = self.uncovered_s[ids] <= at_s
        flows = FlowTable(source[ids], destination[ids], size)
        return Sample(at_s, ids, Snapshot(conditions, flows, access, was_uncovered=was_uncovered))

    def _tick_at(self, at_s: float) -> int:
        return int(np.searchsorted(self.tick_s, at_s, "right")) - 1
