"""Paths of satellites, as lists of arcs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.search import (
    TARGETS,
    Corridor,
    Costs,
    Search,
    end_at,
    everywhere,
    new_search,
    restart,
    settle,
    start_at,
)


class Paths(NamedTuple):
    """Flow f takes `arcs[start[f] : stop[f]]`, in order. That is empty where it has no path."""

    arcs: IntArray
    start: IntArray
    stop: IntArray

    def totals(self, values: FloatArray) -> FloatArray:
        """The sum over each path of a value for each arc."""
        return _totals(self, np.ascontiguousarray(values, dtype=np.float64))

    def of(self, rows: IntArray) -> "Paths":
        """Those paths alone, laid end to end. A row of NONE gives an empty one."""
        start, stop = (np.append(bound, 0)[rows] for bound in (self.start, self.stop))
        hops = stop - start
        ends = hops.cumsum()
        taken = np.arange(hops.sum()) + (stop - ends).repeat(hops)
        return Paths(self.arcs[taken], ends - hops, ends)

    def satellites(self, source: IntArray, links: IntArray) -> list[IntArray]:
        """Each path's satellites, the source first."""
        heads = links.ravel()[self.arcs ^ 1]
        spans = zip(source, self.start, self.stop, strict=True)
        return [np.append(first, heads[start:stop]) for first, start, stop in spans]


def joined(parts: Sequence[Paths]) -> Paths:
    offsets = np.cumsum([0, *(len(part.arcs) for part in parts)])
    shifted = [
        (part.arcs, part.start + offset, part.stop + offset)
        for part, offset in zip(parts, offsets, strict=False)
    ]
    nothing = np.empty((3, 0), np.int64)
    return Paths._make(np.concatenate(field) for field in zip(nothing, *shifted, strict=True))


def cheapest_satellite_paths(
    graph: Adjacency,
    cost: FloatArray,
    source: IntArray,
    destination: IntArray,
    variant: IntArray | None = None,
) -> Paths:
    """Each flow's cheapest path. Flows of one source share a search.

    `cost` is (arcs,), or (variants, arcs) with a `variant` for each flow.
    """
    cost = np.array(cost, dtype=np.float64, ndmin=2)
    variant = np.zeros_like(source) if variant is None else variant
    order = np.lexsort((source, variant))
    anywhere = everywhere(len(graph.neighbour))
    search = new_search(graph)
    return Paths(*_cheapest(search, graph, anywhere, cost, variant, source, destination, order))


@inlined
def with_room(arcs: IntArray, used: int, more: int) -> IntArray:
    """`arcs`, or a longer copy of its `used` entries."""
    if used + more > len(arcs):
        larger = np.empty(2 * (used + more), np.int64)
        for index in range(used):
            larger[index] = arcs[index]
        arcs = larger
    return arcs


@inlined
def with_path(search: Search, last: int, arcs: IntArray, used: int) -> tuple[IntArray, int]:
    """Writes the way to `last` behind the `used` entries of `arcs`, which may have to grow."""
    node, hops = last, 0
    while search.before[node] != NONE:
        node, hops = search.before[node], hops + 1
    arcs = with_room(arcs, used, hops)
    for index in range(used + hops - 1, used - 1, -1):
        arcs[index], last = search.over[last], search.before[last]
    return arcs, used + hops


@compiled
def _cheapest(
    search: Search,
    graph: Adjacency,
    anywhere: Corridor,
    cost: FloatArray,
    variant: IntArray,
    source: IntArray,
    destination: IntArray,
    order: IntArray,
) -> tuple[IntArray, IntArray, IntArray]:
    arcs: IntArray = np.empty(len(source), np.int64)
    used, free = 0, np.zeros(cost.shape[1])
    start, stop = np.zeros(len(source), np.int64), np.zeros(len(source), np.int64)
    first = 0
    while first < len(order):
        leader, end = order[first], first
        restart(search)
        start_at(search, source[leader], 0.0)
        while end < len(order) and source[order[end]] == source[leader]:
            if variant[order[end]] != variant[leader]:
                break
            end_at(search, destination[order[end]], 0.0)
            end += 1
        several = np.bool_(search.counts[TARGETS] > 1)
        settle(search, graph, Costs(0.0, cost[variant[leader]], free), anywhere, several)
        for flow in order[first:end]:
            start[flow] = used
            if search.cost[destination[flow]] < np.inf:
                arcs, used = with_path(search, destination[flow], arcs, used)
            stop[flow] = used
        first = end
    return arcs[:used], start, stop


@compiled
def _totals(paths: Paths, values: FloatArray) -> FloatArray:
    totals = np.zeros(len(paths.start))
    for flow in range(len(totals)):
        for index in range(paths.start[flow], paths.stop[flow]):
            totals[flow] += values[paths.arcs[index]]
    return totals
