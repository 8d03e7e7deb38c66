"""An estimate of the present loads, from a late report and a normal day's demand.

The demand since the report is routed over the edges that work now, by Frank–Wolfe steps:
each round sends all of it along the cheapest paths, and the estimate is the mean of the rounds.
It holds no flow that was sent since the report.
"""

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled, vectorised
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.pricing import HOP_COST, prices
from dtar.network.graph.adjacency import NONE, Adjacency

ROUNDS = 8
# Finite, since the vectorised search may assume that every number is.
NO_PATH = 1e30
# Beside a dearer edge a hop's cost would be lost in rounding, and a path could go in circles.
HIGHEST_PRICE = 1e9


def forecast_loads(flows: Flows, exponent: float) -> FloatArray:
    """(flows, edges). Others are taken to route by prices raised to `exponent`."""
    world, rules = flows.world, flows.world.rules
    if not rules.telemetry_delay:
        return flows.loads
    reported = flows.loads * rules.load_decay**rules.telemetry_delay
    return _with_demand(
        world.graph.adjacency,
        reported,
        flows.working,
        world.unreported_demand,
        flows.step,
        np.where(flows.surging, rules.surge_factor, 1.0),
        flows.size,
        exponent,
    )


@compiled
def _with_demand(
    adjacency: Adjacency,
    reported: FloatArray,
    working: BoolArray,
    day_demand: FloatArray,
    step: IntArray,
    surge: FloatArray,
    size: FloatArray,
    exponent: float,
) -> FloatArray:
    estimate = reported.copy()
    for row in range(len(reported)):
        demand = day_demand[step[row]] * np.maximum(surge[row][:, None], surge[row])
        for done in range(ROUNDS):
            price = np.minimum(prices(estimate[row], size[row], exponent), HIGHEST_PRICE) + HOP_COST
            added = _cheapest_loads(adjacency, np.where(working[row], price, NO_PATH), demand)
            estimate[row] += (reported[row] + added - estimate[row]) / (done + 1)
    return estimate


@compiled
def _cheapest_loads(adjacency: Adjacency, cost: FloatArray, demand: FloatArray) -> FloatArray:
    """Each edge's load when all `demand`, (domains, domains), takes its cheapest path."""
    neighbour, edge = adjacency
    distance, loads = _least_costs(adjacency, cost), np.zeros(len(cost))
    onward = np.zeros(len(neighbour), np.int64)
    for end in range(len(neighbour)):
        for node in range(len(neighbour)):
            least = np.inf
            for column in range(neighbour.shape[1]):
                if neighbour[node, column] == NONE:
                    break
                through = cost[edge[node, column]] + distance[end, neighbour[node, column]]
                if through < least:
                    least, onward[node] = through, column
        # Edges have no direction, so both ways between two domains share one path.
        for start in range(end):
            volume, node = demand[start, end] + demand[end, start], start
            while node != end and volume > 0 and distance[end, start] < NO_PATH:
                loads[edge[node, onward[node]]] += volume
                node = neighbour[node, onward[node]]
    return loads


@vectorised
def _least_costs(adjacency: Adjacency, cost: FloatArray) -> FloatArray:
    """Floyd–Warshall, (domains, domains)."""
    neighbour, edge = adjacency
    domains = len(neighbour)
    distance = np.full((domains, domains), NO_PATH)
    for node in range(domains):
        distance[node, node] = 0
        for column in range(neighbour.shape[1]):
            if neighbour[node, column] != NONE:
                distance[node, neighbour[node, column]] = cost[edge[node, column]]
    for middle in range(domains):
        from_middle = distance[middle].copy()
        for start in range(domains):
            to_middle = distance[start, middle]
            for end in range(domains):
                distance[start, end] = min(distance[start, end], to_middle + from_middle[end])
    return distance
