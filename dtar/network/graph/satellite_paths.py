"""Paths of satellites: along a path of domains, or the shortest in delay."""

import heapq

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.network.graph.adjacency import NONE, Adjacency

# Delay counts for so little beside a hop that it only breaks ties.
HOPS_PER_MS = 1e-6


@compiled
def without_loops(path: IntArray) -> IntArray:
    """A padded path with every loop cut out, and without its padding."""
    kept, length = np.empty(len(path), np.int64), 0
    for node in path:
        if node == NONE:
            break
        place = 0
        while place < length and kept[place] != node:
            place += 1
        kept[place], length = node, place + 1
    return kept[:length]


@compiled
def follow_domains(
    links: Adjacency,
    labels: IntArray,
    domain_path: IntArray,
    source: int,
    destination: int,
    delays_ms: FloatArray,
    border_costs: FloatArray,
) -> tuple[IntArray, IntArray]:
    """The satellites and links that pass through each domain of the path in turn.

    It has the fewest hops, where a link between domains counts `border_costs` hops more.
    """
    position = np.full(labels.max() + 1, -2)
    for index, domain in enumerate(without_loops(domain_path)):
        position[domain] = index
    entry, leaving = np.full(len(labels), np.inf), np.full(len(labels), np.inf)
    entry[source] = leaving[destination] = 0
    return _dijkstra(
        links, position[labels], entry, leaving, 1.0, HOPS_PER_MS, delays_ms, border_costs
    )


@compiled
def shortest_delay(
    links: Adjacency, delays_ms: FloatArray, uplink_ms: FloatArray, downlink_ms: FloatArray
) -> tuple[IntArray, IntArray]:
    """The satellites and links of least delay. The two legs are infinite for unusable ends."""
    one_stage = np.zeros(len(uplink_ms), np.int64)
    return _dijkstra(links, one_stage, uplink_ms, downlink_ms, 0.0, 1.0, delays_ms, delays_ms)


@compiled
def _dijkstra(
    links: Adjacency,
    stage: IntArray,
    entry: FloatArray,
    leaving: FloatArray,
    per_hop: float,
    per_ms: float,
    delays_ms: FloatArray,
    border_costs: FloatArray,
) -> tuple[IntArray, IntArray]:
    """A move stays in its stage or enters the next. Both results are empty if there is no path."""
    cost, before, over = entry.copy(), np.full(len(entry), NONE), np.full(len(entry), NONE)
    waiting = [(entry[node], node) for node in range(len(entry)) if entry[node] < np.inf]
    heapq.heapify(waiting)
    least, last = np.inf, NONE
    while waiting:
        reached, node = heapq.heappop(waiting)
        if reached >= least:
            break
        if reached > cost[node]:
            continue
        if reached + leaving[node] < least:
            least, last = reached + leaving[node], node
        for column in range(links.neighbour.shape[1]):
            other, link = links.neighbour[node, column], links.edge[node, column]
            if other == NONE or not 0 <= stage[other] - stage[node] <= 1:
                continue
            through = reached + per_hop + per_ms * delays_ms[link]
            if stage[other] != stage[node]:
                through += border_costs[link]
            if through < cost[other]:
                cost[other], before[other], over[other] = through, node, link
                heapq.heappush(waiting, (through, other))
    backwards, length = np.empty(len(entry), np.int64), 0
    while last != NONE:
        backwards[length], last = last, before[last]
        length += 1
    satellites = backwards[:length][::-1].copy()
    return satellites, over[satellites[1:]]
