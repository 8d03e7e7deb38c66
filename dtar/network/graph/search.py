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
TOUCHED, TARGETS, WAITING = 0, 1, 2
# A key of the heap is the bits of a cost, which sort as it does, with the node in the lowest.
NODE_MASK = 2**14 - 1
LOWEST_KEY = -(2**63)
# Two searches that meet touch fewer nodes, but break ties otherwise. Smaller graphs gain little.
BOTH_WAYS_NODES = 2_000
# They take turns of this many nodes, and the one with fewer waiting goes next.
TURN_NODES = 32


class Search(NamedTuple):
    """Working memory for one graph, which holds the last search's results."""

    cost: FloatArray
    """Of the cheapest way found to each node, or infinite."""
    before: IntArray
    over: IntArray
    """The node and the arc by which that way arrives, or NONE at a start."""
    leaving: FloatArray
    """What it costs to end at each node. At first infinite for all but the targets."""
    listed: IntArray
    """(2, nodes): the nodes that were touched, and the targets. `counts` says how many."""
    counts: IntArray
    """Then, from WAITING on, the size of each heap."""
    heap: IntArray
    """It begins at 1, behind a key that is lower than all."""
    after: IntArray
    onward: IntArray
    heap_back: IntArray
    """`before`, `over` and `heap` for the search from the targets, whose costs are `leaving`."""


class _Side(NamedTuple):
    """The search from one end: 0 for the starts, and 1 for the targets."""

    cost: FloatArray
    before: IntArray
    over: IntArray
    heap: IntArray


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
    assert nodes <= NODE_MASK
    return Search(
        np.full(nodes, np.inf),
        np.full(nodes, NONE),
        np.full(nodes, NONE),
        np.full(nodes, np.inf),
        np.zeros((2, nodes), np.int64),
        np.zeros(4, np.int64),
        np.full(offers + 1, LOWEST_KEY),
        np.full(nodes, NONE),
        np.full(nodes, NONE),
        np.full(offers + 1, LOWEST_KEY),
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
    cost, before, over, leaving, listed, counts, heap, after, onward, heap_back = search
    ahead, behind = _Side(cost, before, over, heap), _Side(leaving, after, onward, heap_back)
    shared = listed, counts, graph, costs, corridor
    _fill(ahead, TOUCHED, listed, counts)
    # With no constant among its arguments, numba compiles one variant of `_advance`.
    least, middle, end = np.inf, int(NONE), int(TOUCHED)
    if every_target or len(cost) < BOTH_WAYS_NODES:
        limits = -np.inf if every_target else 0.0, least, middle, len(heap), counts[TARGETS]
        return _advance(ahead, end, leaving, shared, limits)[1]
    _fill(behind, TARGETS, listed, counts)
    for index in range(counts[TARGETS]):
        after[listed[TARGETS, index]] = NONE
    while counts[WAITING] and counts[WAITING + TARGETS]:
        end = int(counts[WAITING + TARGETS] < counts[WAITING])
        side, far = (behind, ahead) if end else (ahead, behind)
        beyond = far.cost[far.heap[1] & NODE_MASK]
        if side.heap[1] > _key(least - beyond, NODE_MASK):
            break
        limits = beyond, least, middle, int(TURN_NODES), int(NONE)
        least, middle = _advance(side, end, far.cost, shared, limits)
    return _joined(search, costs, middle)


@compiled
def _advance(
    side: _Side,
    end: int,
    far: FloatArray,
    shared: tuple[IntArray, IntArray, Adjacency, Costs, Corridor],
    limits: tuple[float, float, int, int, int],
) -> tuple[float, int]:
    """Settles nodes from one `end`. Returns the least cost of a whole way, and its last node here.

    `far` has the costs from the other end. The `limits` are the least of those that is unsettled,
    the result so far, the most nodes to take, and after how many with a cost in `far` to stop.
    """
    cost, before, over, heap = side
    listed, counts, (neighbour, arcs), (hop, base, surcharge), (group, stage) = shared
    beyond, least, last, turns, unsettled = limits
    touched, waiting, highest = counts[end], counts[WAITING + end], _key(least - beyond, NODE_MASK)
    while waiting and turns and heap[1] <= highest:
        key, turns = heap[1], turns - 1
        waiting, node = _pop(heap, waiting), key & NODE_MASK
        reached = cost[node]
        if key != _key(reached, node):
            continue
        if far[node] < np.inf:
            total = reached + far[node]
            if total < least or (total == least and reached < cost[last]):
                least, last, highest = total, node, _key(total - beyond, NODE_MASK)
            unsettled -= 1
            if unsettled == 0:
                break
        here = stage[_index(group[node])] - end
        for column in range(neighbour.shape[1]):
            other = neighbour[node, column]
            if other < 0:
                break
            arc, known = arcs[node, column] ^ end, cost[other]
            through = reached + hop + base[_index(arc)] + surcharge[_index(arc)]
            if not (through <= known and 0 <= stage[_index(group[other])] - here <= 1):
                continue
            if through < known:
                if known == np.inf:
                    listed[_index(end), _index(touched)] = other
                    touched += 1
                cost[other], before[other], over[other] = through, node, arc
                if _key(through, other) != _key(known, other):
                    waiting += 1
                    _rise(heap, waiting, _key(through, other))
            # Keys drop a cost's last bits, so the cheaper of two nodes may be settled second.
            elif known < np.inf and before[other] != NONE and reached < cost[before[other]]:
                before[other], over[other] = node, arc
    counts[end], counts[WAITING + end] = touched, waiting
    return least, last


@inlined
def _joined(search: Search, costs: Costs, node: int) -> int:
    """Continues the way to `node` by that from the targets. Returns the target."""
    while node != NONE and search.after[node] != NONE:
        arc, other = search.onward[node], search.after[node]
        through = search.cost[node] + costs.hop + costs.base[arc] + costs.surcharge[arc]
        if through < search.cost[other]:
            start_at(search, other, through)
            search.before[other], search.over[other] = node, arc
        node = other
    return node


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
def _key(cost: float, node: int) -> int:
    bits = np.float64(cost).view(np.int64)
    return int((bits ^ (bits >> 63 & ~LOWEST_KEY)) & ~NODE_MASK | node)


@inlined
def _index(number: int) -> np.uint64:
    """numba checks every signed index for a count from the end."""
    return np.uint64(number)


@inlined
def _fill(side: _Side, end: int, listed: IntArray, counts: IntArray) -> None:
    for index in range(counts[end]):
        node = listed[end, index]
        _rise(side.heap, index + 1, _key(side.cost[node], node))
    counts[WAITING + end] = counts[end]


@inlined
def _pop(heap: IntArray, size: int) -> int:
    """The gap sinks to the bottom by arithmetic, since a processor cannot predict its way."""
    key, place = heap[_index(size)], 1
    while 2 * place < size:
        child = 2 * place
        child += heap[_index(child + 1)] < heap[_index(child)]
        heap[_index(place)], place = heap[_index(child)], child
    _rise(heap, place, key)
    return size - 1


@inlined
def _rise(heap: IntArray, place: int, key: int) -> None:
    while key < heap[_index(place >> 1)]:
        heap[_index(place)], place = heap[_index(place >> 1)], place >> 1
    heap[_index(place)] = key
