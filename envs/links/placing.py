"""The engine's inner loops: flow after flow finds its path at live prices, and holds room on it."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.envs.links import prices
from dtar.envs.links.conditions import CAPACITY_SLACK
from dtar.envs.links.prices import congestion
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.corridors import close, open_in_turn, widen
from dtar.network.graph.satellite_paths import Paths, with_path
from dtar.network.graph.search import BARRED, Corridor, Costs, Search, cheapest_between


class Live(NamedTuple):
    """The network as it is now. Capacities and loads have the rows of `Conditions`."""

    graph: Adjacency
    costs: Costs
    capacities: FloatArray
    loads: FloatArray
    size: float
    """Of a flow."""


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


class Tally(NamedTuple):
    """What became of each flow."""

    carried: BoolArray
    reads: IntArray
    """The arcs whose current load its placement could read."""
    widenings: IntArray


@compiled
def follow_corridors(
    live: Live,
    search: Search,
    domains: Domains,
    corridors: IntArray,
    bounds: IntArray,
    source: IntArray,
    destination: IntArray,
    tally: Tally,
) -> tuple[IntArray, IntArray, IntArray]:
    """Flow f takes the cheapest path through `corridors[bounds[f] : bounds[f + 1]]` in turn.

    A corridor that stops short drops its flow. Returns the fields of the `Paths` that were tried.
    """
    stage = np.full(len(domains.neighbours), BARRED)
    corridor, opened = Corridor(domains.labels, stage), np.empty(len(stage), np.int64)
    arcs: IntArray = np.empty(len(source), np.int64)
    used = 0
    start, stop = np.zeros(len(source), np.int64), np.zeros(len(source), np.int64)
    for flow in range(len(source)):
        start[flow] = stop[flow] = used
        ends = source[flow], destination[flow]
        count = open_in_turn(corridors[bounds[flow] : bounds[flow + 1]], stage, opened)
        if count == 0 or opened[count - 1] != domains.labels[ends[1]]:
            close(stage, opened, count)
            continue
        last, is_wider = cheapest_between(search, live.graph, live.costs, corridor, *ends), True
        while last == NONE and is_wider:
            count, is_wider = widen(domains.neighbours, stage, opened, count)
            last = cheapest_between(search, live.graph, live.costs, corridor, *ends)
        if last != NONE and (
            count <= domains.most or _entered(search, last, domains) <= domains.most
        ):
            while True:
                arcs, used = with_path(search, last, arcs, start[flow])
                tally.carried[flow] = _admit(live, arcs[start[flow] : used])
                if tally.carried[flow] or tally.widenings[flow] == domains.widenings:
                    break
                count, is_wider = widen(domains.neighbours, stage, opened, count)
                if not is_wider:
                    break
                tally.widenings[flow] += 1
                last = cheapest_between(search, live.graph, live.costs, corridor, *ends)
        stop[flow] = used
        for index in range(count):
            tally.reads[flow] += domains.arcs[opened[index]]
        close(stage, opened, count)
    return arcs[:used], start, stop


@compiled
def probe_candidates(live: Live, paths: Paths, bounds: IntArray, tally: Tally) -> IntArray:
    """Flow f takes the cheapest with room of the paths from `bounds[f]` up to `bounds[f + 1]`.

    Returns the path that each flow tried: where none has room the cheapest, and without any NONE.
    """
    tried, read_for = np.full(len(bounds) - 1, NONE), np.full(len(live.costs.base), NONE)
    for flow in range(len(tried)):
        best, is_probed = (True, np.inf), bounds[flow + 1] - bounds[flow] > 1
        for path in range(bounds[flow], bounds[flow + 1]):
            arcs, price = paths.arcs[paths.start[path] : paths.stop[path]], 0.0
            for arc in arcs:
                price += live.costs.base[arc] + live.costs.surcharge[arc]
                tally.reads[flow] += is_probed and read_for[arc] != flow
                read_for[arc] = flow
            offer = not _has_room(live, arcs), price
            if len(arcs) and offer < best:
                best, tried[flow] = offer, path
        if tried[flow] != NONE:
            arcs = paths.arcs[paths.start[tried[flow]] : paths.stop[tried[flow]]]
            tally.carried[flow] = _admit(live, arcs)
    return tried


@inlined
def _entered(search: Search, node: int, domains: Domains) -> int:
    """How many domains the way to `node` passes through."""
    seen, count = np.zeros(len(domains.neighbours), np.bool_), 0
    while node != NONE:
        count += not seen[domains.labels[node]]
        seen[domains.labels[node]], node = True, search.before[node]
    return count


@inlined
def _is_full(live: Live, row: int) -> bool:
    return live.loads[row] > live.capacities[row] * CAPACITY_SLACK - live.size


@inlined
def _has_room(live: Live, rows: IntArray) -> bool:
    full = 0
    for row in rows:
        full += _is_full(live, row)
    return full == 0


@compiled
def _admit(live: Live, arcs: IntArray) -> bool:
    if not _has_room(live, arcs):
        return False
    for arc in arcs:
        live.loads[arc] += live.size
        fullness = congestion(live.loads[arc] / live.capacities[arc])
        full_ms = prices.FULL_MS * _is_full(live, arc)
        live.costs.surcharge[arc] = prices.CONGESTION_MS * fullness + full_ms
    return True
