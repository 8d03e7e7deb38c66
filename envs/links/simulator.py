"""The link simulator: flows take paths of satellites one after another, and hold room on them.

It takes the second step of a route: the cheapest path through the chosen domains, at live prices.
A router never sees it, only its reports.
"""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.envs.links import prices
from dtar.envs.links.access import CAPACITY_SLACK
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.prices import congestion
from dtar.envs.links.snapshots import Snapshot
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.domains import DomainGraph
from dtar.network.graph.satellite_paths import Paths, joined, with_path
from dtar.network.graph.search import (
    BARRED,
    Corridor,
    Costs,
    Search,
    end_at,
    new_search,
    plain_costs,
    restart,
    settle,
    start_at,
)


class Links(NamedTuple):
    """The live state of the arcs, and the rules by which a load changes it."""

    graph: Adjacency
    costs: Costs
    loads: FloatArray
    capacity: float
    congestion_ms: float
    slope: FloatArray
    """What each unit of load adds to an arc's price, besides its congestion."""
    live: bool
    """Prices follow the loads at once."""
    two_way: bool
    """A flow loads both directions of a link."""


class Domains(NamedTuple):
    labels: IntArray
    neighbours: IntArray
    """Of each domain, padded with NONE."""
    most: int
    """The most domains that a path may enter."""


def domains_of(graph: DomainGraph, max_hops: int) -> Domains:
    return Domains(graph.labels, graph.adjacency.neighbour, max_hops + 1)


def no_domains(satellites: int) -> Domains:
    return Domains(np.zeros(satellites, np.int64), np.full((1, 1), NONE), 1)


class Report(NamedTuple):
    """The loads at one moment. It is a copy, so nothing that follows shows in it."""

    loads_gbps: FloatArray
    """Of each arc."""
    placed: float
    """The share of the snapshot's routed flows that had been placed."""


class LinkSimulator:
    """Takes the routed flows of one snapshot in order, from empty links."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, conditions = snapshot, snapshot.conditions
        arcs = len(conditions.arc_delay_ms)
        self._links = Links(
            graph=conditions.graph,
            costs=plain_costs(conditions.arc_delay_ms),
            loads=np.zeros(arcs),
            capacity=float(conditions.capacity_gbps),
            congestion_ms=prices.CONGESTION_MS,
            slope=np.zeros(arcs),
            live=True,
            two_way=False,
        )
        self._search = new_search(conditions.graph)
        self._carried = np.zeros(len(snapshot.source), dtype=bool)
        self._paths: list[Paths] = []
        self._placed = 0

    def report(self) -> Report:
        return Report(self._links.loads.copy(), self._placed / max(len(self._carried), 1))

    def follow(self, domains: Domains, domain_paths: IntArray) -> None:
        """Sends the next flows, one for each padded path of domains."""
        flows, snapshot = self._next(len(domain_paths)), self.snapshot
        ends = snapshot.source[flows], snapshot.destination[flows]
        sizes = np.full(len(domain_paths), snapshot.flow_gbps)
        paths = follow_domains(
            self._links, self._search, domains, domain_paths, *ends, sizes, self._carried[flows]
        )
        self._paths.append(paths)

    def send(self, paths: Paths) -> None:
        """Sends the next flows along paths of satellites."""
        carried = self._carried[self._next(len(paths.start))]
        _admit_all(self._links, paths, self.snapshot.flow_gbps, carried)
        self._paths.append(paths)

    def outcome(self) -> Outcome:
        return Outcome(joined(self._paths), self._carried, self._links.loads)

    def _next(self, count: int) -> slice:
        self._placed += count
        return slice(self._placed - count, self._placed)


@compiled
def follow_domains(
    links: Links,
    search: Search,
    domains: Domains,
    domain_paths: IntArray,
    source: IntArray,
    destination: IntArray,
    size: FloatArray,
    carried: BoolArray,
) -> Paths:
    """Each flow takes the cheapest path through its domains in turn, and is admitted if it fits.

    Loops in a path of domains are cut out. A path that stops short drops its flow.
    """
    corridor = Corridor(domains.labels, np.full(len(domains.neighbours), BARRED))
    opened = np.empty(len(domains.neighbours), np.int64)
    arcs: IntArray = np.empty(len(source), np.int64)
    used = 0
    start, stop = np.zeros(len(source), np.int64), np.zeros(len(source), np.int64)
    for flow in range(len(source)):
        start[flow] = used
        count, last = _open(domain_paths[flow], corridor.stage, opened), NONE
        arrives = count > 0 and opened[count - 1] == domains.labels[destination[flow]]
        while arrives and last == NONE:
            restart(search)
            start_at(search, source[flow], 0.0)
            end_at(search, destination[flow], 0.0)
            last = settle(search, links.graph, links.costs, corridor, np.bool_(False))
            if last == NONE:
                before = count, corridor.stage[opened[count - 1]]
                count = _widen(domains.neighbours, corridor.stage, opened, count)
                arrives = before != (count, 0)
        for index in range(count):
            corridor.stage[opened[index]] = BARRED
        if last != NONE and (
            count <= domains.most or _entered(search, last, domains) <= domains.most
        ):
            arcs, used = with_path(search, last, arcs, used)
            carried[flow] = _admit(links, arcs[start[flow] : used], size[flow])
        stop[flow] = used
    return Paths(arcs[:used], start, stop)


@inlined
def _open(path: IntArray, stage: IntArray, opened: IntArray) -> int:
    """Gives each domain of the path its stage, lists it, and returns the count."""
    count = 0
    for domain in path:
        if domain == NONE:
            break
        while stage[domain] != BARRED:
            count -= 1
            stage[opened[count]] = BARRED
        stage[domain], opened[count] = count, domain
        count += 1
    return count


@inlined
def _widen(neighbours: IntArray, stage: IntArray, opened: IntArray, count: int) -> int:
    """Opens the neighbours of the open domains too, and frees the order of them all."""
    for index in range(count):
        stage[opened[index]] = 0
        for other in neighbours[opened[index]]:
            if other != NONE and stage[other] == BARRED:
                stage[other], opened[count] = 0, other
                count += 1
    return count


@inlined
def _entered(search: Search, node: int, domains: Domains) -> int:
    """How many domains the way to `node` passes through."""
    seen, count = np.zeros(len(domains.neighbours), np.bool_), 0
    while node != NONE:
        count += not seen[domains.labels[node]]
        seen[domains.labels[node]], node = True, search.before[node]
    return count


@compiled
def _admit(links: Links, arcs: IntArray, size: float) -> bool:
    loads, limit = links.loads, links.capacity * CAPACITY_SLACK - size
    for arc in arcs:
        if loads[arc] > limit or links.costs.base[arc] == np.inf:
            return False
    for taken in arcs:
        for side in range(1 + links.two_way):
            arc = taken ^ side
            loads[arc] += size
            if links.live:
                links.costs.surcharge[arc] = (
                    links.slope[arc] * loads[arc]
                    + links.congestion_ms * congestion(loads[arc] / links.capacity)
                    + prices.FULL_MS * (loads[arc] > limit)
                )
    return True


@compiled
def _admit_all(links: Links, paths: Paths, size: float, carried: BoolArray) -> None:
    for flow in range(len(carried)):
        arcs = paths.arcs[paths.start[flow] : paths.stop[flow]]
        carried[flow] = len(arcs) > 0 and _admit(links, arcs, size)
