"""The fixed access rules, which give each flow its two legs before any router acts."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.live import (
    LegCosts,
    Live,
    cheapest_route,
    hold_leg,
    idle_network,
    leg_has_room,
    leg_ranges,
    leg_rows,
)
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.search import Corridor, Costs, Search, everywhere, new_search, plain_costs


class Access(NamedTuple):
    legs: IntArray
    """(flows, 2). NONE where the flow is ground-blocked."""
    ground_use: FloatArray
    """(flows, 2): the utilisation of each leg's ground link as the flow arrives."""
    loads_gbps: FloatArray
    """What the flows hold on the ground, in the rows of `Conditions.capacities_gbps`."""


def nearest_access(conditions: Conditions, flows: FlowTable) -> Access:
    """The nearest two satellites that have room and are joined, at the nearest such gateway."""
    access, live = _idle(conditions, flows)
    first_gateway = conditions.any_gateway - len(conditions.gateway_gbps)
    _nearest(live, flows, access, pieces(conditions), conditions.geometry.zenith, first_gateway)
    return access


def shortest_access(conditions: Conditions, flows: FlowTable) -> Access:
    """The two legs with room that give the least delay from ground to ground."""
    (access, live), graph = _idle(conditions, flows), conditions.graph
    costs = plain_costs(conditions.arc_delay_ms), LegCosts(1.0, np.zeros_like(live.loads), True)
    ends = leg_ranges(live.legs, flows.source, flows.destination)
    _shortest(live, new_search(graph), *costs, everywhere(len(graph.neighbour)), ends, access)
    return access


FIXED_ACCESS = {"nearest": nearest_access, "shortest": shortest_access}


def pieces(conditions: Conditions) -> IntArray:
    """A number for each satellite, the same for those that working links join."""
    links, satellites = conditions.links[conditions.working], len(conditions.satellite_up)
    joins = sparse.coo_array((np.ones(len(links)), links.T), shape=(satellites, satellites))
    return connected_components(joins, directed=False)[1].astype(np.int64)


def _idle(conditions: Conditions, flows: FlowTable) -> tuple[Access, Live]:
    shape, live = (len(flows.source), 2), idle_network(conditions, flows.size_gbps)
    return Access(np.full(shape, NONE), np.zeros(shape), live.loads), live


@compiled
def leg_use(live: Live, end: int, leg: int) -> float:
    """The utilisation of the fuller of its ground link and its gateway."""
    use = 0.0
    for row in leg_rows(live, end, leg):
        if row != NONE:
            use = max(use, live.loads[row] / live.capacities[row])
    return use


@inlined
def _take(live: Live, access: Access, flow: int, up: int, down: int) -> None:
    if up != NONE:
        for end, leg in enumerate((up, down)):
            access.legs[flow, end], access.ground_use[flow, end] = leg, leg_use(live, end, leg)
            hold_leg(live, end, leg)


@compiled
def _nearest_legs(live: Live, piece: IntArray, sender: int, receiver: int) -> tuple[int, int]:
    start, satellite, delay_ms, _ = live.legs
    least, first, last = np.inf, NONE, NONE
    for up in range(start[sender], start[sender + 1]):
        if not leg_has_room(live, 0, up):
            continue
        for down in range(start[receiver], start[receiver + 1]):
            if delay_ms[up] + delay_ms[down] >= least:
                break
            if piece[satellite[up]] == piece[satellite[down]] and leg_has_room(live, 1, down):
                least, first, last = delay_ms[up] + delay_ms[down], up, down
    return first, last


@compiled
def _nearest(
    live: Live,
    flows: FlowTable,
    access: Access,
    piece: IntArray,
    zenith: FloatArray,
    first_gateway: int,
) -> None:
    any_gateway = len(zenith)
    nearness = np.empty(any_gateway - first_gateway)
    for flow in range(len(flows.source)):
        sender, receiver = flows.source[flow], flows.destination[flow]
        if max(sender, receiver) != any_gateway:
            up, down = _nearest_legs(live, piece, sender, receiver)
            _take(live, access, flow, up, down)
            continue
        place, up, down = min(sender, receiver), NONE, NONE
        for gateway in range(len(nearness)):
            nearness[gateway] = 0
            for axis in range(3):
                nearness[gateway] += zenith[first_gateway + gateway, axis] * zenith[place, axis]
        for _ in range(len(nearness)):
            gateway = int(nearness.argmax())
            site, nearness[gateway] = first_gateway + gateway, -np.inf
            pair = (site, place) if sender == any_gateway else (place, site)
            up, down = _nearest_legs(live, piece, pair[0], pair[1])
            if up != NONE:
                break
        _take(live, access, flow, up, down)


@compiled
def _shortest(
    live: Live,
    search: Search,
    costs: Costs,
    leg_costs: LegCosts,
    anywhere: Corridor,
    ends: IntArray,
    access: Access,
) -> None:
    best_leg = np.empty((2, len(anywhere.group)), np.int64)
    for flow in range(len(ends)):
        up, down = cheapest_route(live, search, costs, leg_costs, anywhere, ends[flow], best_leg)
        _take(live, access, flow, up, down)
