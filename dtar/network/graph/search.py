"""Dijkstra's search on directed arcs. A search costs what it touches, not the size of the graph.

Compiled code calls `restart`, then `start_at` and `end_at` for each end, and then `settle`.
"""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.network.graph.adjacency import NONE, Adjacency

BARRED = -2
"""The stage of a group that a search may not enter."""
TOUCHED, TARGETS = 0, 1


class Search(NamedTuple):
    """Working memory for one graph, which holds the last search's results."""

    cost: FloatArray
    """Of the cheapest way found to each node, or infinite."""
    before: IntArray
    over: IntArray
    """The node and the arc by which that way arrives, or NONE at a start."""
    leaving: FloatArray
    """What it costs to end at each node. Infinite for all but the targets."""
    listed: IntArray
    """(2, nodes): the nodes that were touched, and the targets. `counts` says how many."""
    counts: IntArray
    heap_cost: FloatArray
    heap_node: IntArray


class Costs(NamedTuple):
    """An arc costs `hop` + `base` + `surcharge`. An infinite `base` bars it."""

    hop: float
    base: FloatArray
    surcharge: FloatArray


class Corridor(NamedTuple):
    """A move stays in its stage or enters the next."""

    group: IntArray
    """Of each node."""
    stage: IntArray
    """Of each group, or BARRED."""


def new_search(graph: Adjacency) -> Search:
    nodes, offers = len(graph.neighbour), graph.neighbour.size + len(graph.neighbour)
    return Search(
        np.full(nodes, np.inf),
        np.full(nodes, NONE),
        np.full(nodes, NONE),
        np.full(nodes, np.inf),
        np.zeros((2, nodes), np.int64),
        np.zeros(2, np.int64),
        np.zeros(offers),
        np.zeros(offers, np.int64),
    )


def everywhere(nodes: int) -> Corridor:
    return Corridor(np.zeros(nodes, np.int64), np.zeros(1, np.int64))


def plain_costs(cost: FloatArray) -> Costs:
    return Costs(0.0, np.array(cost, dtype=np.float64), np.zeros(len(cost)))


@inlined
def restart(search: Search) -> None:
    for index in range(search.counts[TOUCHED]):
        search.cost[search.listed[TOUCHED, index]] = np.inf
    for index in range(search.counts[TARGETS]):
        search.leaving[search.listed[TARGETS, index]] = np.inf
    search.counts[TOUCHED] = search.counts[TARGETS] = 0


@inlined
def start_at(search: Search, node: int, cost: float) -> None:
    if search.cost[node] == np.inf:
        search.listed[TOUCHED, search.counts[TOUCHED]] = node
        search.counts[TOUCHED] += 1
    search.cost[node], search.before[node], search.over[node] = cost, NONE, NONE


@inlined
def end_at(search: Search, node: int, cost: float) -> None:
    if search.leaving[node] == np.inf:
        search.listed[TARGETS, search.counts[TARGETS]] = node
        search.counts[TARGETS] += 1
    search.leaving[node] = cost


@compiled
def settle(
    search: Search, graph: Adjacency, costs: Costs, corridor: Corridor, every_target: np.bool_
) -> int:
    """The cheapest target, or NONE. Of equal costs, the lower node is settled first.

    With `every_target` it goes on until all targets are settled, or without any, all nodes. It
    is NumPy's bool, since numba would compile once more for each of Python's two.
    """
    cost, before, over, leaving, listed, counts, heap_cost, heap_node = search
    neighbour, arcs = graph
    hop, base, surcharge = costs
    group, stage = corridor
    touched, unsettled, waiting = counts[TOUCHED], counts[TARGETS], 0
    for index in range(touched):
        node = listed[TOUCHED, index]
        waiting = _push(heap_cost, heap_node, waiting, cost[node], node)
    least, last = np.inf, NONE
    while waiting:
        reached, node = heap_cost[0], heap_node[0]
        waiting = _pop(heap_cost, heap_node, waiting)
        if reached >= least and not every_target:
            break
        if reached > cost[node]:
            continue
        if leaving[node] < np.inf:
            if reached + leaving[node] < least:
                least, last = reached + leaving[node], node
            unsettled -= 1
            if unsettled == 0:
                break
        here = stage[group[node]]
        for column in range(neighbour.shape[1]):
            other = neighbour[node, column]
            if other == NONE:
                break
            if not 0 <= stage[group[other]] - here <= 1:
                continue
            arc = arcs[node, column]
            through = reached + hop + base[arc] + surcharge[arc]
            if through < cost[other]:
                if cost[other] == np.inf:
                    listed[TOUCHED, touched] = other
                    touched += 1
                cost[other], before[other], over[other] = through, node, arc
                waiting = _push(heap_cost, heap_node, waiting, through, other)
    counts[TOUCHED] = touched
    return last


@compiled
def cheapest_between(
    search: Search, graph: Adjacency, costs: Costs, corridor: Corridor, first: int, last: int
) -> int:
    """A whole search from one node to another. Returns `last`, or NONE if no way leads there."""
    restart(search)
    start_at(search, first, 0.0)
    end_at(search, last, 0.0)
    return settle(search, graph, costs, corridor, np.bool_(False))


@inlined
def _push(costs: FloatArray, nodes: IntArray, size: int, cost: float, node: int) -> int:
    place = size
    while place:
        parent = (place - 1) >> 1
        if costs[parent] < cost or (costs[parent] == cost and nodes[parent] <= node):
            break
        costs[place], nodes[place], place = costs[parent], nodes[parent], parent
    costs[place], nodes[place] = cost, node
    return size + 1


@inlined
def _pop(costs: FloatArray, nodes: IntArray, size: int) -> int:
    size -= 1
    cost, node, place, child = costs[size], nodes[size], 0, 1
    while child < size:
        right = child + 1
        if right < size and (
            costs[right] < costs[child]
            or (costs[right] == costs[child] and nodes[right] < nodes[child])
        ):
            child = right
        if cost < costs[child] or (cost == costs[child] and node <= nodes[child]):
            break
        costs[place], nodes[place], place = costs[child], nodes[child], child
        child = 2 * place + 1
    costs[place], nodes[place] = cost, node
    return size
