"""A snapshot: one step's conditions and flows, which are the same for every router."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.access import Access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import Arrivals, FlowTable, Totals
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
        return np.all(self.in_view[..., 1] > self.in_view[..., 0], axis=1)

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

    @property
    def local(self) -> int:
        """The flows to which the access rule gives one satellite for both ends."""
        return (
            0 if self.access is None else int((self.granted[:, 0] != NONE).sum()) - len(self.open)
        )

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
        ends = self.arrivals.source, self.arrivals.destination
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
    def arrivals(self) -> Arrivals:
        """The open flows. One that has no route at all is given a satellite of its sender twice."""
        legs = self.ends[..., 0] if self.access else self.shortest.legs
        legs = np.where(legs == NONE, self.ends[:, :1, 0], legs)
        source, destination = self.conditions.geometry.legs.satellite[legs].T.copy()
        free_end = np.full(len(source), NONE)
        for end, sites in enumerate(() if self.access else self.flows[:2]):
            free_end[np.asarray(sites)[self.open] == self.conditions.any_gateway] = end
        return Arrivals(source, destination, free_end, self.flow_gbps)

    @property
    def source(self) -> IntArray:
        return self.arrivals.source

    @property
    def destination(self) -> IntArray:
        return self.arrivals.destination

    @cached_property
    def totals(self) -> Totals:
        apart = self.source != self.destination
        ends = self.source[apart], self.destination[apart]
        sent, received = (np.bincount(end, minlength=self.satellites) for end in ends)
        return Totals(sent, received, self.flow_gbps)
