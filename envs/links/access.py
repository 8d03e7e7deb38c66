"""The fixed access rules, which give each flow its two legs before any router acts."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.holdings import Holdings, Placed, end_flows
from dtar.envs.links.live import (
    LegCosts,
    Live,
    cheapest_route,
    hold_leg,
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


def snapshot_access(rule: str, conditions: Conditions, flows: FlowTable) -> Access:
    count = len(flows.source)
    ground = Holdings(conditions, flows, np.full(count, np.inf), holds_legs=True)
    return grant(rule, ground, flows, np.arange(count), np.zeros(count))


def grant(rule: str, ground: Holdings, flows: FlowTable, ids: IntArray, at_s: FloatArray) -> Access:
    """Gives these flows their legs, in order of time, and has them hold those.

    `nearest` takes the nearest two satellites that have room and are joined, at the nearest such
    gateway. `shortest` takes the two legs with room that give the least delay, ground to ground.
    """
    live, conditions, use = ground.live, ground.conditions, np.zeros((len(ids), 2))
    sites, turns = (flows.source[ids], flows.destination[ids]), (ground.placed, ids, at_s, use)
    if rule == "nearest":
        piece, zenith = pieces(conditions), conditions.geometry.zenith
        _nearest(live, *turns, *sites, piece, zenith, conditions.places)
    else:
        costs = plain_costs(conditions.arc_delay_ms), LegCosts(1.0, np.zeros_like(live.loads), True)
        search = new_search(live.graph), everywhere(len(conditions.satellite_up))
        _shortest(live, *turns, *costs, *search, leg_ranges(live.legs, *sites))
    return Access(ground.placed.legs[ids], use, live.loads.copy())


def pieces(conditions: Conditions) -> IntArray:
    """A number for each satellite, the same for those that working links join."""
    links, satellites = conditions.links[conditions.working], len(conditions.satellite_up)
    joins = sparse.coo_array((np.ones(len(links)), links.T), shape=(satellites, satellites))
    return connected_components(joins, directed=False)[1].astype(np.int64)


@compiled
def leg_use(live: Live, end: int, leg: int) -> float:
    """The utilisation of the fuller of its ground link and its gateway."""
    use = 0.0
    for row in leg_rows(live, end, leg):
        if row != NONE:
            use = max(use, live.loads[row] / live.capacities[row])
    return use


@compiled
def _take(live: Live, placed: Placed, flow: int, use: FloatArray, up: int, down: int) -> None:
    placed.legs[flow, 0], placed.legs[flow, 1] = up, down
    placed.served[flow] = placed.holds[flow] = up != NONE
    for end in range(2 * placed.holds[flow]):
        use[end] = leg_use(live, end, placed.legs[flow, end])
        hold_leg(live, end, placed.legs[flow, end])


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
    placed: Placed,
    flows: IntArray,
    at_s: FloatArray,
    use: FloatArray,
    senders: IntArray,
    receivers: IntArray,
    piece: IntArray,
    zenith: FloatArray,
    places: int,
) -> None:
    any_gateway, no_arcs = len(zenith), np.empty(0, np.int64)
    nearness = np.empty(any_gateway - places)
    for turn, flow in enumerate(flows):
        end_flows(live, placed, no_arcs, at_s[turn])
        sender, receiver, up, down = senders[turn], receivers[turn], NONE, NONE
        if max(sender, receiver) != any_gateway:
            up, down = _nearest_legs(live, piece, sender, receiver)
        else:
            place = min(sender, receiver)
            for gateway in range(len(nearness)):
                nearness[gateway] = 0
                for axis in range(3):
                    nearness[gateway] += zenith[places + gateway, axis] * zenith[place, axis]
            for _ in range(len(nearness)):
                gateway = int(nearness.argmax())
                site, nearness[gateway] = places + gateway, -np.inf
                pair = (site, place) if sender == any_gateway else (place, site)
                up, down = _nearest_legs(live, piece, pair[0], pair[1])
                if up != NONE:
                    break
        _take(live, placed, flow, use[turn], up, down)


@compiled
def _shortest(
    live: Live,
    placed: Placed,
    flows: IntArray,
    at_s: FloatArray,
    use: FloatArray,
    costs: Costs,
    leg_costs: LegCosts,
    search: Search,
    anywhere: Corridor,
    ends: IntArray,
) -> None:
    best_leg, no_arcs = np.empty((2, len(anywhere.group)), np.int64), np.empty(0, np.int64)
    for turn, flow in enumerate(flows):
        end_flows(live, placed, no_arcs, at_s[turn])
        up, down = cheapest_route(live, search, costs, leg_costs, anywhere, ends[turn], best_leg)
        _take(live, placed, flow, use[turn], up, down)
