"""The live state that the engine's compiled loops share: room, prices and the search."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.envs.links import prices
from dtar.envs.links.conditions import CAPACITY_SLACK, Conditions
from dtar.envs.links.geometry import GroundLegs
from dtar.envs.links.prices import congestion
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.search import (
    BARRED,
    TARGETS,
    Corridor,
    Costs,
    Search,
    end_at,
    restart,
    settle,
    start_at,
)


class Live(NamedTuple):
    """The network as it is now. The three vectors have the rows of `Conditions.capacities_gbps`."""

    graph: Adjacency
    legs: GroundLegs
    capacities: FloatArray
    loads: FloatArray
    surcharge_ms: FloatArray
    """What each row's load adds to its price."""
    arcs: int
    size: float
    """Of a flow."""


class LegCosts(NamedTuple):
    """A leg costs `per_ms` times its delay, and the `surcharge` of its rows."""

    per_ms: float
    surcharge: FloatArray
    needs_room: bool = False
    """A leg without room is barred."""


def idle_network(conditions: Conditions, flow_gbps: float) -> Live:
    capacities, arcs = conditions.capacities_gbps, conditions.arcs
    loads, surcharge_ms = np.zeros((2, len(capacities)))
    surcharge_ms[arcs:] = prices.FULL_MS * conditions.full_rows(loads, flow_gbps)[arcs:]
    legs = conditions.geometry.legs
    return Live(conditions.graph, legs, capacities, loads, surcharge_ms, arcs, float(flow_gbps))


def leg_ranges(legs: GroundLegs, source: IntArray, destination: IntArray) -> IntArray:
    """(flows, 2, 2): the first leg of each end, and one past its last. The ends are sites."""
    sites = np.stack([source, destination], axis=1)
    return np.stack([legs.start[sites], legs.start[sites + 1]], axis=2)


@inlined
def is_full(live: Live, row: int) -> bool:
    return live.loads[row] > live.capacities[row] * CAPACITY_SLACK - live.size


@inlined
def hold(live: Live, row: int) -> None:
    live.loads[row] += live.size
    reprice(live, row)


@inlined
def release(live: Live, row: int) -> None:
    left = live.loads[row] - live.size
    live.loads[row] = left if left > live.size / 2 else 0.0  # Rounding leaves a trace.
    reprice(live, row)


@inlined
def reprice(live: Live, row: int) -> None:
    fullness = congestion(live.loads[row] / live.capacities[row])
    live.surcharge_ms[row] = prices.CONGESTION_MS * fullness + prices.FULL_MS * is_full(live, row)


@inlined
def leg_rows(live: Live, end: int, leg: int) -> tuple[int, int]:
    """The row of the satellite's ground link, and that of the gateway or NONE."""
    satellites, gateway = len(live.graph.neighbour), live.legs.gateway[leg]
    first = live.arcs + end * ((len(live.loads) - live.arcs) // 2)
    if gateway == NONE:
        return first + live.legs.satellite[leg], NONE
    return first + satellites + live.legs.satellite[leg], first + 2 * satellites + gateway


@inlined
def leg_has_room(live: Live, end: int, leg: int) -> bool:
    link, gateway = leg_rows(live, end, leg)
    return not (is_full(live, link) or (gateway != NONE and is_full(live, gateway)))


@compiled
def hold_leg(live: Live, end: int, leg: int) -> None:
    for row in leg_rows(live, end, leg):
        if row != NONE:
            hold(live, row)


@inlined
def leg_cost(live: Live, costs: LegCosts, end: int, leg: int) -> float:
    """Infinite where the leg is down or barred."""
    cost = costs.per_ms * live.legs.delay_ms[leg]
    for row in leg_rows(live, end, leg):
        if row != NONE:
            is_barred = live.capacities[row] == 0 or (costs.needs_room and is_full(live, row))
            cost += np.inf if is_barred else costs.surcharge[row]
    return cost


@compiled
def cheapest_route(
    live: Live,
    search: Search,
    costs: Costs,
    leg_costs: LegCosts,
    corridor: Corridor,
    ends: IntArray,
    best_leg: IntArray,
) -> tuple[int, int]:
    """The two legs of the cheapest way from ground to ground, or NONE. `search` has its path.

    `ends` is one flow's `leg_ranges`. `best_leg` is working memory, (2, satellites).
    """
    restart(search)
    for end in range(2):
        for leg in range(ends[end, 0], ends[end, 1]):
            satellite = live.legs.satellite[leg]
            if corridor.stage[corridor.group[satellite]] == BARRED:
                continue
            cost = leg_cost(live, leg_costs, end, leg)
            if cost >= (search.leaving[satellite] if end else search.cost[satellite]):
                continue
            best_leg[end, satellite] = leg
            if end:
                end_at(search, satellite, cost)
            else:
                start_at(search, satellite, cost)
    if not search.counts[TARGETS]:
        return NONE, NONE
    first = last = settle(search, live.graph, costs, corridor, np.bool_(False))
    if last == NONE:
        return NONE, NONE
    while search.before[first] != NONE:
        first = search.before[first]
    return best_leg[0, first], best_leg[1, last]
