"""The engine's inner loops: each flow finds its route at live prices, and holds room on it."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.envs.links.holdings import USED, Placed, end_flows
from dtar.envs.links.live import (
    LegCosts,
    Live,
    cheapest_route,
    hold,
    hold_leg,
    is_full,
    leg_cost,
    leg_has_room,
)
from dtar.envs.links.routes import Routes
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.corridors import close, open_in_turn, widen
from dtar.network.graph.satellite_paths import Paths, with_path, with_room
from dtar.network.graph.search import BARRED, Corridor, Costs, Search

# Under joint access, the first widening comes once the loads add this much to a route's price, as
# one link does at two thirds of its capacity. A full one adds far more. A flow that waited for that
# would take the last room where other satellites in view have plenty.
DEAR_MS = 20.0


class Batch(NamedTuple):
    """Flows to place, in order of time."""

    flows: IntArray
    at_s: FloatArray
    ends: IntArray
    """Their `leg_ranges`. Under a fixed access rule each end has one leg, held already."""


class Domains(NamedTuple):
    labels: IntArray
    neighbours: IntArray
    """Of each domain, padded with NONE."""
    arcs: IntArray
    """The working arcs that leave each domain's satellites."""
    most: int
    """The most domains that a path around failures may enter."""
    widenings: int
    """The most times that a search widens around full links."""


@compiled
def follow_corridors(
    live: Live,
    placed: Placed,
    arcs: IntArray,
    batch: Batch,
    costs: Costs,
    leg_costs: LegCosts,
    search: Search,
    domains: Domains,
    corridors: IntArray,
    bounds: IntArray,
) -> IntArray:
    """The flow of turn t takes the cheapest route through `corridors[bounds[t] : bounds[t + 1]]`.

    It passes them in turn, or under joint access in any order. An empty corridor drops its flow.
    Like the next two, it adds the paths that were tried to `arcs`, and returns those.
    """
    stage, is_joint = np.full(len(domains.neighbours), BARRED), placed.holds_legs
    corridor, opened = Corridor(domains.labels, stage), np.empty(len(stage), np.int64)
    best_leg = np.empty((2, len(domains.labels)), np.int64)
    for turn, flow in enumerate(batch.flows):
        if not _begins(live, placed, arcs, batch, turn):
            continue
        count = open_in_turn(corridors[bounds[turn] : bounds[turn + 1]], stage, opened)
        for index in range(count * is_joint):
            stage[opened[index]] = 0
        ends, is_wider = batch.ends[turn], count > 0
        while is_wider:
            up, down = cheapest_route(live, search, costs, leg_costs, corridor, ends, best_leg)
            if down == NONE:  # Failures cut the corridor.
                count, is_wider = widen(domains.neighbours, stage, opened, count)
                continue
            last, widenings = live.legs.satellite[down], placed.widenings[flow]
            if not widenings and count > domains.most and _is_too_long(search, last, domains):
                break
            arcs, stop = with_path(search, last, arcs, placed.start[flow])
            before, path = count, arcs[placed.start[flow] : stop]
            may_look = is_joint and not widenings and domains.widenings > 0
            if may_look and _load_ms(live, up, down, path) > DEAR_MS:
                count = _open_in_view(live, ends, corridor, opened, count)
            if count == before:
                is_served = _admit(live, placed, arcs, flow, up, down, stop)
                if is_served or widenings == domains.widenings:
                    break
                count, is_wider = widen(domains.neighbours, stage, opened, count)
            placed.widenings[flow] += is_wider
        for index in range(count):
            placed.reads[flow] += domains.arcs[opened[index]]
        close(stage, opened, count)
    return arcs


@compiled
def probe_candidates(
    live: Live,
    placed: Placed,
    arcs: IntArray,
    batch: Batch,
    costs: Costs,
    leg_costs: LegCosts,
    routes: Routes,
    bounds: IntArray,
) -> IntArray:
    """The flow of turn t probes the routes from `bounds[t]` up to `bounds[t + 1]`."""
    read_for = np.full(live.arcs, NONE)
    for turn, flow in enumerate(batch.flows):
        if _begins(live, placed, arcs, batch, turn):
            own = bounds[turn], bounds[turn + 1]
            arcs = _probe(live, placed, arcs, flow, costs, leg_costs, routes, own, read_for)
    return arcs


@compiled
def search_and_probe(
    live: Live,
    placed: Placed,
    arcs: IntArray,
    batch: Batch,
    costs: Costs,
    leg_costs: LegCosts,
    search: Search,
    anywhere: Corridor,
    own_prices: FloatArray,
    variants: IntArray,
) -> IntArray:
    """Each flow probes its cheapest route under each of its `variants` of the arcs' prices."""
    each, satellites = variants.shape[1], len(anywhere.group)
    best_leg = np.empty((2, satellites), np.int64)
    free, read_for = np.zeros(live.arcs), np.full(live.arcs, NONE)
    found = Paths(
        np.empty(each * satellites, np.int64), np.zeros(each, np.int64), np.zeros(each, np.int64)
    )
    routes = Routes(np.empty((each, 2), np.int64), found)
    for turn, flow in enumerate(batch.flows):
        if not _begins(live, placed, arcs, batch, turn):
            continue
        for count in range(each):
            own, ends = Costs(0.0, own_prices[variants[turn, count]], free), batch.ends[turn]
            up, down = cheapest_route(live, search, own, leg_costs, anywhere, ends, best_leg)
            routes.legs[count, 0], routes.legs[count, 1] = up, down
            found.start[count] = found.stop[count] = count * satellites
            if down != NONE:
                last = live.legs.satellite[down]
                found.stop[count] = with_path(search, last, found.arcs, found.start[count])[1]
            if down != NONE and found.stop[count] == found.start[count]:
                break  # One satellite serves both ends, and no arc is in question.
        arcs = _probe(live, placed, arcs, flow, costs, leg_costs, routes, (0, count + 1), read_for)
    return arcs


@compiled
def usable_legs(live: Live, leg_costs: LegCosts, ends: IntArray, end: int) -> IntArray:
    """For each satellite, the cheapest leg with room at this `end` of one flow, or NONE."""
    satellites = len(live.graph.neighbour)
    best_leg, least = np.full(satellites, NONE), np.full(satellites, np.inf)
    for leg in range(ends[end, 0], ends[end, 1]):
        satellite, cost = live.legs.satellite[leg], leg_cost(live, leg_costs, end, leg)
        if cost < least[satellite] and leg_has_room(live, end, leg):
            best_leg[satellite], least[satellite] = leg, cost
    return best_leg


@compiled
def _probe(
    live: Live,
    placed: Placed,
    arcs: IntArray,
    flow: int,
    costs: Costs,
    leg_costs: LegCosts,
    routes: Routes,
    own: tuple[int, int],
    read_for: IntArray,
) -> IntArray:
    """Takes the cheapest route with room. Without one, the cheapest counts as tried."""
    best, tried, is_probed, paths = (True, np.inf), NONE, own[1] - own[0] > 1, routes.paths
    for route in range(own[0], own[1]):
        up, down = routes.legs[route, 0], routes.legs[route, 1]
        if up == NONE:
            continue
        path = paths.arcs[paths.start[route] : paths.stop[route]]
        price = leg_cost(live, leg_costs, 0, up) + leg_cost(live, leg_costs, 1, down)
        for arc in path:
            price += costs.base[arc] + costs.surcharge[arc]
            placed.reads[flow] += is_probed and read_for[arc] != flow
            read_for[arc] = flow
        offer = not _has_room(live, placed.holds_legs, up, down, path), price
        if offer < best:
            best, tried = offer, route
    if tried == NONE:
        return arcs
    stop = placed.start[flow]
    arcs = with_room(arcs, stop, paths.stop[tried] - paths.start[tried])
    for index in range(paths.start[tried], paths.stop[tried]):
        arcs[stop], stop = paths.arcs[index], stop + 1
    _admit(live, placed, arcs, flow, routes.legs[tried, 0], routes.legs[tried, 1], stop)
    return arcs


@compiled
def _begins(live: Live, placed: Placed, arcs: IntArray, batch: Batch, turn: int) -> bool:
    """Ends the flows that are over. False if an end of this one has no leg with room left."""
    end_flows(live, placed, arcs, batch.at_s[turn])
    flow = batch.flows[turn]
    placed.legs[flow, 0] = placed.legs[flow, 1] = NONE
    placed.start[flow] = placed.stop[flow] = placed.counts[USED]
    for end in range(2 * placed.holds_legs):
        leg, stop = batch.ends[turn, end, 0], batch.ends[turn, end, 1]
        while leg < stop and not leg_has_room(live, end, leg):
            leg += 1
        placed.blocked[flow] |= leg == stop
    return not placed.blocked[flow]


@inlined
def _open_in_view(
    live: Live, ends: IntArray, corridor: Corridor, opened: IntArray, count: int
) -> int:
    """Opens the domain of every satellite that a user at either end sees."""
    for end in range(2):
        for leg in range(ends[end, 0], ends[end, 1]):
            domain = corridor.group[live.legs.satellite[leg]]
            if live.legs.gateway[leg] == NONE and corridor.stage[domain] == BARRED:
                corridor.stage[domain], opened[count] = 0, domain
                count += 1
    return count


@compiled
def _load_ms(live: Live, up: int, down: int, arcs: IntArray) -> float:
    """What the loads add to a route's price."""
    loads = LegCosts(0.0, live.surcharge_ms, False)
    total_ms = leg_cost(live, loads, 0, up) + leg_cost(live, loads, 1, down)
    for arc in arcs:
        total_ms += live.surcharge_ms[arc]
    return total_ms


@compiled
def _is_too_long(search: Search, node: int, domains: Domains) -> bool:
    """Whether the way to `node` enters more domains than the hop budget allows."""
    seen, count = np.zeros(len(domains.neighbours), np.bool_), 0
    while node != NONE:
        count += not seen[domains.labels[node]]
        seen[domains.labels[node]], node = True, search.before[node]
    return count > domains.most


@compiled
def _has_room(live: Live, with_legs: bool, up: int, down: int, arcs: IntArray) -> bool:
    full = 0
    for arc in arcs:
        full += is_full(live, arc)
    if full or not with_legs:
        return not full
    return leg_has_room(live, 0, up) and leg_has_room(live, 1, down)


@compiled
def _admit(
    live: Live, placed: Placed, arcs: IntArray, flow: int, up: int, down: int, stop: int
) -> bool:
    """Records the route as tried, and holds it if it has room. Its path ends at `stop`."""
    placed.legs[flow, 0], placed.legs[flow, 1] = up, down
    placed.stop[flow] = placed.counts[USED] = stop
    path = arcs[placed.start[flow] : stop]
    if not _has_room(live, placed.holds_legs, up, down, path):
        return False
    for arc in path:
        hold(live, arc)
    for end in range(2 * placed.holds_legs):
        hold_leg(live, end, down if end else up)
    placed.served[flow] = placed.holds[flow] = True
    return True
