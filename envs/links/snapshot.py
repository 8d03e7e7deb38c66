"""A snapshot: one step's conditions and flows, which are the same for every router."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.access import Access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.episode import Grants, Period, Sample
from dtar.envs.links.flows import FlowTable, Totals
from dtar.envs.links.live import leg_ranges
from dtar.envs.links.routes import Routes, shortest_routes
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import cheapest_satellite_paths


@dataclass(frozen=True)
class Snapshot:
    """Its *open* flows are those whose fate depends on the router.

    Under a fixed access rule these are the routed flows, and under joint access the covered ones.
    """

    conditions: Conditions
    flows: FlowTable
    access: Access | None
    """None under joint access."""
    is_alone: bool = False
    """No router need foresee other traffic than that which has been reported."""
    was_uncovered: BoolArray | None = None
    """In a sample of a window, the flows that were lost to a gap in the coverage."""
    length_s = 0.0

    @property
    def is_of_a_window(self) -> bool:
        return self.was_uncovered is not None

    @property
    def is_joint(self) -> bool:
        return self.access is None

    @property
    def ticks(self) -> tuple[Conditions]:
        return (self.conditions,)

    @property
    def tick_s(self) -> FloatArray:
        return np.zeros(1)

    @cached_property
    def start_s(self) -> FloatArray:
        return np.zeros(len(self.flows.source))

    @cached_property
    def end_s(self) -> FloatArray:
        return np.full(len(self.flows.source), np.inf)

    @cached_property
    def uncovered_s(self) -> FloatArray:
        return np.where(self.is_covered, np.inf, 0.0)

    @property
    def samples(self) -> list[Sample]:
        return [Sample(0.0, np.arange(len(self.flows.source)), self)]

    def periods(self, reports: int) -> Iterator[Period]:
        """Each report is followed by as many open flows."""
        count, parts, [sample] = len(self.open), max(reports, 1), self.samples
        placed = np.unique(np.arange(parts) * count // parts).tolist()
        first = [0, *self.open[placed[1:]].tolist(), len(sample.flows)]
        grants = self.access and Grants(sample.flows, self.access)
        for number, before in enumerate(placed):
            yield Period(
                conditions=self.conditions,
                begins_s=0.0,
                arriving=range(first[number], first[number + 1]),
                follows_a_report=reports > 0,
                staleness=0.0 if self.is_alone else 1 - before / (count or 1),
                grants=None if number else grants,
                samples=[sample] * (before == placed[-1]),
            )

    @property
    def flow_gbps(self) -> float:
        return self.flows.size_gbps

    @property
    def satellites(self) -> int:
        return len(self.conditions.satellite_up)

    @cached_property
    def in_view(self) -> IntArray:
        """The `leg_ranges` of every flow."""
        return leg_ranges(self.conditions.geometry.legs, self.flows.source, self.flows.destination)

    @cached_property
    def is_covered(self) -> BoolArray:
        """Whether both ends of each flow see a satellite, be it up or down."""
        sees = np.all(self.in_view[..., 1] > self.in_view[..., 0], axis=1)
        return sees if self.was_uncovered is None else sees & ~self.was_uncovered

    @cached_property
    def granted(self) -> IntArray:
        """The two legs that the access rule gives each flow, or NONE."""
        return np.full((len(self.is_covered), 2), NONE) if self.access is None else self.access.legs

    @cached_property
    def open(self) -> IntArray:
        if self.access is None:
            return np.flatnonzero(self.is_covered)
        has_legs = np.flatnonzero(self.granted[:, 0] != NONE)
        first, last = self.conditions.geometry.legs.satellite[self.granted[has_legs]].T
        return has_legs[first != last]

    @property
    def open_gbps(self) -> float:
        return len(self.open) * self.flow_gbps

    @cached_property
    def is_local(self) -> BoolArray:
        """Whether the access rule gives a flow one satellite for both ends."""
        has_legs = self.granted[:, 0] != NONE
        has_legs[self.open] = False
        return has_legs

    @property
    def local(self) -> int:
        return int(self.is_local.sum())

    @property
    def ground_blocked(self) -> int:
        """The flows that are blocked under every router."""
        return len(self.flows.source) - self.local - len(self.open)

    @cached_property
    def ends(self) -> IntArray:
        """The `leg_ranges` that each open flow may choose from."""
        if self.access is None:
            return self.in_view[self.open]
        return self.granted[self.open, :, None] + np.arange(2)

    @cached_property
    def shortest(self) -> Routes:
        """Of each open flow, on the idle network."""
        conditions = self.conditions
        if self.access is None:
            return shortest_routes(conditions, self.ends)
        ends = self.source, self.destination
        paths = cheapest_satellite_paths(conditions.graph, conditions.arc_delay_ms, *ends)
        return Routes(self.granted[self.open], paths)

    @cached_property
    def shortest_ms(self) -> FloatArray:
        return self.chosen_ms(self.shortest)

    def chosen_ms(self, routes: Routes) -> FloatArray:
        """The delay of what a router chooses: the path, and under joint access the legs too."""
        if self.access is None:
            return routes.delay_ms(self.conditions)
        return routes.paths.totals(self.conditions.arc_delay_ms)

    @cached_property
    def _satellites(self) -> IntArray:
        """A flow that has no route at all is given a satellite of its sender twice."""
        legs = self.ends[..., 0] if self.access else self.shortest.legs
        legs = np.where(legs == NONE, self.ends[:, :1, 0], legs)
        return self.conditions.geometry.legs.satellite[legs].T.copy()

    @property
    def source(self) -> IntArray:
        """The first satellite of each open flow: under joint access, of its shortest route."""
        return self._satellites[0]

    @property
    def destination(self) -> IntArray:
        return self._satellites[1]

    @cached_property
    def totals(self) -> Totals:
        apart = self.source != self.destination
        ends = self.source[apart], self.destination[apart]
        sent, received = (np.bincount(end, minlength=self.satellites) for end in ends)
        return Totals(sent, received, self.flow_gbps)
