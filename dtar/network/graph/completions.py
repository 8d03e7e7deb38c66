"""For each hop on offer, the cheapest way to finish a path without passing a node twice."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.network.graph.adjacency import NONE, Adjacency, reversed_arcs
from dtar.network.graph.search import (
    BARRED,
    Corridor,
    Costs,
    Search,
    end_at,
    new_search,
    restart,
    settle,
    start_at,
)


class Decisions(NamedTuple):
    """A row for each path that is under way."""

    state: IntArray
    """Its row of the costs."""
    current: IntArray
    destination: IntArray
    visited: BoolArray
    """(rows, nodes), the current node included."""
    allowed: BoolArray
    """(rows, nodes): the hops on offer. From each, the destination must be within reach."""


class Completions(NamedTuple):
    """The first four have an entry for each hop on offer, in order of row and neighbour."""

    row: IntArray
    column: IntArray
    """Of the hop, among the current node's neighbours."""
    last_column: IntArray
    """Of the last node before the destination, among the destination's neighbours."""
    cost: FloatArray
    offer: IntArray
    arc: IntArray
    """These two list the arcs of every completion, its own hop included."""


def completions(
    graph: Adjacency, cost: FloatArray, arrival: FloatArray, decisions: Decisions
) -> Completions:
    """`cost` is (states, arcs), above 0 and infinite where an arc is down.

    `arrival` is (rows, neighbours): what the last hop costs more, by the neighbour it comes from.
    """
    nodes = len(graph.neighbour)
    corridor = Corridor(np.arange(nodes), np.zeros(nodes, np.int64))
    cost, arrival = (np.array(costs, dtype=np.float64, order="C") for costs in (cost, arrival))
    decisions = Decisions._make(np.ascontiguousarray(column) for column in decisions)
    search, backwards = new_search(graph), reversed_arcs(graph)
    return Completions(*_completions(search, backwards, corridor, cost, arrival, decisions))


@compiled
def _completions(
    search: Search,
    backwards: Adjacency,
    corridor: Corridor,
    cost: FloatArray,
    arrival: FloatArray,
    decisions: Decisions,
) -> tuple[IntArray, IntArray, IntArray, FloatArray, IntArray, IntArray]:
    neighbour, inward = backwards
    states, currents, destinations, visited, allowed = decisions
    count = 0
    for offered in allowed.ravel():
        count += 1 if offered else 0
    rows, columns = np.empty(count, np.int64), np.empty(count, np.int64)
    last_columns, totals = np.zeros(count, np.int64), np.empty(count)
    path, free = np.empty((2, 4 * count + len(neighbour)), np.int64), np.zeros(cost.shape[1])
    offer = used = 0
    for row in range(len(states)):
        here, end, costs = currents[row], destinations[row], cost[states[row]]
        for node in range(len(neighbour)):
            corridor.stage[node] = BARRED if visited[row, node] or node == end else 0
        restart(search)
        for column in range(neighbour.shape[1]):
            other = neighbour[end, column]
            if other != NONE and not visited[row, other] and costs[inward[end, column]] < np.inf:
                start_at(search, other, costs[inward[end, column]] + arrival[row, column])
            other = neighbour[here, column]
            if other != NONE and other != end and allowed[row, other]:
                end_at(search, other, 0.0)
        settle(search, backwards, Costs(0.0, costs, free), corridor, np.bool_(True))
        for column in range(neighbour.shape[1]):
            node = neighbour[here, column]
            if node == NONE or not allowed[row, node]:
                continue
            if used + len(neighbour) > path.shape[1]:
                larger = np.empty((2, 2 * path.shape[1]), np.int64)
                for index in range(used):
                    larger[0, index], larger[1, index] = path[0, index], path[1, index]
                path = larger
            first, last = used, here
            path[1, used], used = inward[here, column] ^ 1, used + 1
            if node != end and search.cost[node] < np.inf:
                while search.before[node] != NONE:
                    path[1, used], node, used = search.over[node], search.before[node], used + 1
                last = node
            for last_column in range(neighbour.shape[1]):
                if neighbour[end, last_column] == last:
                    last_columns[offer] = last_column
            if last != here:
                path[1, used], used = inward[end, last_columns[offer]], used + 1
            rows[offer], columns[offer] = row, column
            totals[offer] = arrival[row, last_columns[offer]]
            for index in range(first, used):
                path[0, index] = offer
                totals[offer] += costs[path[1, index]]
            offer += 1
    return (
        rows[:offer],
        columns[:offer],
        last_columns[:offer],
        totals[:offer],
        path[0, :used].copy(),
        path[1, :used].copy(),
    )
