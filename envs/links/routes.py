"""Routes from ground to ground: two legs, and the path between their satellites."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.live import LegCosts, Live, cheapest_route, idle_network, leg_cost
from dtar.network.graph.adjacency import NONE, Adjacency, reversed_arcs
from dtar.network.graph.satellite_paths import Paths, joined, with_path
from dtar.network.graph.search import (
    Corridor,
    Costs,
    Search,
    everywhere,
    new_search,
    plain_costs,
    restart,
    settle,
    start_at,
)


class Routes(NamedTuple):
    legs: IntArray
    """(flows, 2). NONE where a flow has no route."""
    paths: Paths

    @property
    def exist(self) -> BoolArray:
        return self.legs[:, 0] != NONE

    @classmethod
    def of_legs(cls, legs: IntArray) -> "Routes":
        """Without any path."""
        return cls(legs, Paths(np.empty(0, np.int64), *np.zeros((2, len(legs)), np.int64)))

    def of(self, flows: IntArray) -> "Routes":
        """A flow of NONE has no route."""
        return Routes(np.vstack([self.legs, [NONE, NONE]])[flows], self.paths.of(flows))

    def satellites(self, conditions: Conditions) -> IntArray:
        """The first and the last, (flows, 2), or NONE."""
        return self._of_legs(conditions.geometry.legs.satellite, NONE)

    def gateways(self, conditions: Conditions) -> IntArray:
        return self._of_legs(conditions.geometry.legs.gateway, NONE)

    def delay_ms(self, conditions: Conditions) -> FloatArray:
        """From ground to ground, or NaN."""
        legs_ms = self._of_legs(conditions.geometry.legs.delay_ms, np.nan).sum(axis=1)
        return legs_ms + self.paths.totals(conditions.arc_delay_ms)

    def rows(self, conditions: Conditions, with_legs: bool = True) -> sparse.csr_array:
        """1 where a flow's route takes a row of the capacities, or without the legs an arc."""
        flows, count = np.arange(len(self.legs)), len(conditions.capacities_gbps)
        if not with_legs:
            arcs, start, _ = self.paths.of(flows)
            shape = len(flows), conditions.arcs
            return sparse.csr_array((np.ones(len(arcs)), arcs, np.append(start, len(arcs))), shape)
        ends = self.satellites(conditions), self.gateways(conditions)
        entries = rows_taken(conditions, self.paths, *ends)
        return sparse.csr_array((np.ones(len(entries[0])), entries), (len(flows), count))

    def loads(self, conditions: Conditions, flow_gbps: float) -> FloatArray:
        """What they put on each row of the capacities."""
        ends = self.satellites(conditions), self.gateways(conditions)
        _, rows = rows_taken(conditions, self.paths, *ends)
        return flow_gbps * np.bincount(rows, minlength=len(conditions.capacities_gbps))

    def _of_legs(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        found = np.full(self.legs.shape, otherwise, values.dtype)
        found[self.exist] = values[self.legs[self.exist]]
        return found


def rows_taken(
    conditions: Conditions, paths: Paths, satellites: IntArray, gateways: IntArray
) -> tuple[IntArray, IntArray]:
    """Each route with each row of the capacities that it takes. Its two ends are (routes, 2)."""
    routes, ground = (
        np.arange(len(satellites)),
        conditions.ground_rows(np.arange(len(conditions.capacities_gbps))),
    )
    arcs, start, stop = paths.of(routes)
    route, row = [routes.repeat(stop - start)], [arcs]
    for end in range(2):
        at_gateway = gateways[:, end] != NONE
        for takes, rows, item in (
            ((satellites[:, end] != NONE) & ~at_gateway, ground.users, satellites),
            (at_gateway, ground.feeders, satellites),
            (at_gateway, ground.gateways, gateways),
        ):
            route.append(routes[takes])
            row.append(rows[end, item[takes, end]].astype(np.int64))
    return np.concatenate(route), np.concatenate(row)


def cheapest_routes(
    conditions: Conditions, ends: IntArray, arc_cost: FloatArray, leg_costs: LegCosts
) -> Routes:
    """For flows with these `leg_ranges`, none of which holds anything."""
    live, graph = idle_network(conditions, 0), conditions.graph
    anywhere, costs = everywhere(len(graph.neighbour)), plain_costs(arc_cost)
    state = live, new_search(graph), costs, leg_costs, anywhere
    # The flows from any gateway share one search, as do those to it, however many gateways it has.
    shared = np.all(ends == live.legs.start[-2:], axis=2) & (ends[..., 1] > ends[..., 0])
    shared[:, 1] &= ~shared[:, 0]
    groups = [np.flatnonzero(own) for own in (~shared.any(axis=1), *shared.T)]
    found = [_cheapest(*state, ends[groups[0]])]
    for end, towards in enumerate((graph, reversed_arcs(graph))):
        found.append(_along_one_tree(*state, towards, ends[groups[1 + end]], end))
    paths = joined([Paths(*part[1:]) for part in found])
    order = np.argsort(np.concatenate(groups))
    return Routes(np.concatenate([part[0] for part in found]), paths).of(order)


def shortest_routes(conditions: Conditions, ends: IntArray) -> Routes:
    """By delay, on the idle network."""
    free = LegCosts(1.0, np.zeros_like(conditions.capacities_gbps))
    return cheapest_routes(conditions, ends, conditions.arc_delay_ms, free)


@compiled
def _cheapest(
    live: Live,
    search: Search,
    costs: Costs,
    leg_costs: LegCosts,
    anywhere: Corridor,
    ends: IntArray,
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    count, best_leg = len(ends), np.empty((2, len(anywhere.group)), np.int64)
    arcs: IntArray = np.empty(count, np.int64)
    legs, used = np.empty((count, 2), np.int64), 0
    start, stop = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for flow in range(count):
        up, down = cheapest_route(live, search, costs, leg_costs, anywhere, ends[flow], best_leg)
        legs[flow, 0], legs[flow, 1], start[flow] = up, down, used
        if down != NONE:
            arcs, used = with_path(search, live.legs.satellite[down], arcs, used)
        stop[flow] = used
    return legs, arcs[:used], start, stop


@compiled
def _along_one_tree(
    live: Live,
    search: Search,
    costs: Costs,
    leg_costs: LegCosts,
    anywhere: Corridor,
    graph: Adjacency,
    ends: IntArray,
    shared: int,
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """The flows have the same legs at their `shared` end, from which `graph` leads away."""
    count, own, root_leg = len(ends), 1 - shared, np.empty(len(anywhere.group), np.int64)
    arcs: IntArray = np.empty(count, np.int64)
    legs, used = np.full((count, 2), NONE), 0
    start, stop = np.zeros(count, np.int64), np.zeros(count, np.int64)
    restart(search)
    for flow in range(count):
        if not flow:
            for leg in range(ends[0, shared, 0], ends[0, shared, 1]):
                satellite, cost = live.legs.satellite[leg], leg_cost(live, leg_costs, shared, leg)
                if cost < search.cost[satellite]:
                    root_leg[satellite] = leg
                    start_at(search, satellite, cost)
            settle(search, graph, costs, anywhere, np.bool_(True))
        least, start[flow] = np.inf, used
        for leg in range(ends[flow, own, 0], ends[flow, own, 1]):
            cost = search.cost[live.legs.satellite[leg]] + leg_cost(live, leg_costs, own, leg)
            if cost < least:
                least, legs[flow, own] = cost, leg
        if least < np.inf:
            root = live.legs.satellite[legs[flow, own]]
            arcs, used = with_path(search, root, arcs, used)
            while search.before[root] != NONE:
                root = search.before[root]
            legs[flow, shared] = root_leg[root]
            for hop in range(shared * (used - start[flow]) // 2):
                early, late = start[flow] + hop, used - 1 - hop
                arcs[early], arcs[late] = arcs[late], arcs[early]
        stop[flow] = used
    return legs, arcs[:used], start, stop
