"""The engine's inner loops: each flow finds its route at live prices, and holds room on it."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled, inlined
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
from dtar.network.graph.satellite_paths import Paths, with_path
from dtar.network.graph.search import BARRED, Corridor, Costs, Search


class Batch(NamedTuple):
    """Flows to place, and what becomes of each."""

    ends: IntArray
    """Their `leg_ranges`."""
    is_joint: bool
    """If not, each end has one leg, which the flow holds already."""
    served: BoolArray
    blocked: BoolArray
    reads: IntArray
    """The arcs whose current load its placement could read."""
    widenings: IntArray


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
    search: Search,
    costs: Costs,
    leg_costs: LegCosts,
    domains: Domains,
    corridors: IntArray,
    bounds: IntArray,
    batch: Batch,
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Flow f takes the cheapest route through `corridors[bounds[f] : bounds[f + 1]]`.

    It passes them in turn, or under joint access in any order. An empty corridor drops its flow.
    Returns the legs and the fields of the `Paths` that were tried.
    """
    flows, stage = len(batch.ends), np.full(len(domains.neighbours), BARRED)
    corridor, opened = Corridor(domains.labels, stage), np.empty(len(stage), np.int64)
    best_leg, legs = np.empty((2, len(domains.labels)), np.int64), np.full((flows, 2), NONE)
    arcs: IntArray = np.empty(flows, np.int64)
    used = 0
    start, stop = np.zeros(flows, np.int64), np.zeros(flows, np.int64)
    for flow in range(flows):
        start[flow] = stop[flow] = used
        if _is_blocked(live, batch, flow):
            continue
        count = open_in_turn(corridors[bounds[flow] : bounds[flow + 1]], stage, opened)
        for index in range(count * batch.is_joint):
            stage[opened[index]] = 0
        ends, is_wider = batch.ends[flow], count > 0
        while is_wider:
            up, down = cheapest_route(live, search, costs, leg_costs, corridor, ends, best_leg)
            if down == NONE:  # Failures cut the corridor.
                count, is_wider = widen(domains.neighbours, stage, opened, count)
                continue
            last, widenings = live.legs.satellite[down], batch.widenings[flow]
            if not widenings and count > domains.most and _is_too_long(search, last, domains):
                break
            arcs, used = with_path(search, last, arcs, start[flow])
            legs[flow, 0], legs[flow, 1] = up, down
            batch.served[flow] = _admit(live, batch.is_joint, up, down, arcs[start[flow] : used])
            if batch.served[flow] or widenings == domains.widenings:
                break
            before = count
            if batch.is_joint and not widenings:
                count = _open_in_view(live, ends, corridor, opened, count)
            if count == before:
                count, is_wider = widen(domains.neighbours, stage, opened, count)
            batch.widenings[flow] += is_wider
        stop[flow] = used
        for index in range(count):
            batch.reads[flow] += domains.arcs[opened[index]]
        close(stage, opened, count)
    return legs, arcs[:used], start, stop


@compiled
def probe_candidates(
    live: Live, costs: Costs, leg_costs: LegCosts, routes: Routes, bounds: IntArray, batch: Batch
) -> IntArray:
    """Flow f probes the routes from `bounds[f]` up to `bounds[f + 1]`. Returns those tried."""
    tried, read_for = np.full(len(bounds) - 1, NONE), np.full(live.arcs, NONE)
    for flow in range(len(tried)):
        if not _is_blocked(live, batch, flow):
            own = bounds[flow], bounds[flow + 1]
            tried[flow] = _probe(live, costs, leg_costs, routes, own, batch, flow, read_for)
    return tried


@compiled
def search_and_probe(
    live: Live,
    search: Search,
    costs: Costs,
    leg_costs: LegCosts,
    anywhere: Corridor,
    own_prices: FloatArray,
    variants: IntArray,
    batch: Batch,
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Each flow probes its cheapest route under each of its `variants` of the arcs' prices.

    Returns what `follow_corridors` does.
    """
    (flows, each), satellites = variants.shape, len(anywhere.group)
    best_leg, legs = np.empty((2, satellites), np.int64), np.full((flows, 2), NONE)
    free, read_for = np.zeros(live.arcs), np.full(live.arcs, NONE)
    found = Paths(
        np.empty(each * satellites, np.int64), np.zeros(each, np.int64), np.zeros(each, np.int64)
    )
    candidates = Routes(np.empty((each, 2), np.int64), found)
    arcs: IntArray = np.empty(flows, np.int64)
    used = 0
    start, stop = np.zeros(flows, np.int64), np.zeros(flows, np.int64)
    for flow in range(flows):
        start[flow] = stop[flow] = used
        if _is_blocked(live, batch, flow):
            continue
        for number in range(each):
            own, ends = Costs(0.0, own_prices[variants[flow, number]], free), batch.ends[flow]
            up, down = cheapest_route(live, search, own, leg_costs, anywhere, ends, best_leg)
            candidates.legs[number, 0], candidates.legs[number, 1] = up, down
            found.start[number] = found.stop[number] = number * satellites
            if down != NONE:
                last = live.legs.satellite[down]
                found.stop[number] = with_path(search, last, found.arcs, found.start[number])[1]
        tried = _probe(live, costs, leg_costs, candidates, (0, each), batch, flow, read_for)
        if tried == NONE:
            continue
        legs[flow, 0], legs[flow, 1] = candidates.legs[tried, 0], candidates.legs[tried, 1]
        if used + satellites > len(arcs):
            arcs = np.concatenate((arcs, np.empty(len(arcs) + satellites, np.int64)))
        for index in range(found.start[tried], found.stop[tried]):
            arcs[used], used = found.arcs[index], used + 1
        stop[flow] = used
    return legs, arcs[:used], start, stop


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
    costs: Costs,
    leg_costs: LegCosts,
    routes: Routes,
    own: tuple[int, int],
    batch: Batch,
    flow: int,
    read_for: IntArray,
) -> int:
    """Takes the cheapest route with room. Returns that, else the cheapest, and without any NONE."""
    best, tried, is_probed, paths = (True, np.inf), NONE, own[1] - own[0] > 1, routes.paths
    for route in range(own[0], own[1]):
        up, down = routes.legs[route, 0], routes.legs[route, 1]
        if up == NONE:
            continue
        arcs = paths.arcs[paths.start[route] : paths.stop[route]]
        price = leg_cost(live, leg_costs, 0, up) + leg_cost(live, leg_costs, 1, down)
        for arc in arcs:
            price += costs.base[arc] + costs.surcharge[arc]
            batch.reads[flow] += is_probed and read_for[arc] != flow
            read_for[arc] = flow
        offer = not _has_room(live, batch.is_joint, up, down, arcs), price
        if offer < best:
            best, tried = offer, route
    if tried != NONE:
        up, down = routes.legs[tried, 0], routes.legs[tried, 1]
        arcs = paths.arcs[paths.start[tried] : paths.stop[tried]]
        batch.served[flow] = _admit(live, batch.is_joint, up, down, arcs)
    return tried


@compiled
def _is_blocked(live: Live, batch: Batch, flow: int) -> bool:
    """Whether an end has no leg with room left. The batch records that."""
    for end in range(2 * batch.is_joint):
        leg, stop = batch.ends[flow, end, 0], batch.ends[flow, end, 1]
        while leg < stop and not leg_has_room(live, end, leg):
            leg += 1
        batch.blocked[flow] |= leg == stop
    return batch.blocked[flow]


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
def _admit(live: Live, with_legs: bool, up: int, down: int, arcs: IntArray) -> bool:
    if not _has_room(live, with_legs, up, down, arcs):
        return False
    for arc in arcs:
        hold(live, arc)
    for end in range(2 * with_legs):
        hold_leg(live, end, down if end else up)
    return True
