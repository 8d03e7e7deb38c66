"""From a report of the links' loads to the summaries, two adjacent domains at a time."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.envs.links import prices
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import Totals
from dtar.envs.links.ground_summary import ground_summary
from dtar.envs.links.prices import congestion
from dtar.envs.links.report import Report
from dtar.envs.links.summaries import ArcFeature, DomainFeature, DomainReport
from dtar.network.graph.adjacency import NONE, Adjacency, reversed_arcs
from dtar.network.graph.domains import DomainGraph
from dtar.network.graph.search import (
    BARRED,
    Corridor,
    Costs,
    Search,
    new_search,
    plain_costs,
    restart,
    settle,
    start_at,
)

# What a satellite is charged on top for a neighbouring domain that failures cut it off from.
CUT_OFF_MS = 200.0


class Means(NamedTuple):
    """Mean costs of the cheapest paths that pass from one domain straight into the next."""

    crossing_ms: FloatArray
    """Of each arc of the domain graph, over the pairs of satellites that are joined."""
    ends_ms: FloatArray
    """(2, satellites, neighbours): a satellite's mean cost to (0) and from (1) each adjacent
    domain, minus that arc's `crossing_ms`."""


class Borders(NamedTuple):
    """Group g of each list is `items[start[g] : start[g + 1]]`."""

    members: IntArray
    member_start: IntArray
    """The satellites of each domain."""
    arcs: IntArray
    arc_start: IntArray
    """The satellites' arcs that make up each arc of the domain graph."""
    tails: IntArray
    """The satellite that each of the satellites' arcs leaves."""


class Summariser:
    """For one moment under one partition."""

    def __init__(self, conditions: Conditions, graph: DomainGraph, max_hops: int) -> None:
        self.conditions, self._graph, self._max_hops = conditions, graph, max_hops
        labels = graph.labels
        self._search = new_search(conditions.graph)
        self._backwards = reversed_arcs(conditions.graph)
        working = conditions.working.repeat(2)
        self._border = np.flatnonzero(working & (graph.link_arcs != NONE))
        self._inner = np.flatnonzero(working & (graph.link_arcs == NONE))
        by_arc = self._border[np.argsort(graph.link_arcs[self._border], kind="stable")]
        self._borders = Borders(
            np.argsort(labels, kind="stable"),
            np.append(0, graph.sizes.cumsum()),
            by_arc,
            np.searchsorted(graph.link_arcs[by_arc], np.arange(2 * len(graph.edges) + 1)),
            graph.links.ravel().copy(),
        )
        self._idle = self.means(conditions.arc_delay_ms)
        self.records = graph.domains + int(np.count_nonzero(np.diff(self._borders.arc_start)))
        """One for each domain, and for each working arc between two."""

    def means(self, price_ms: FloatArray) -> Means:
        graph = self._graph
        inside = Corridor(graph.labels, np.full(graph.domains, BARRED))
        both_ways = self.conditions.graph, self._backwards
        costs = plain_costs(price_ms)
        return Means(*_means(self._search, *both_ways, costs, inside, self._borders, graph.arcs))

    def summarise(self, report: Report) -> DomainReport:
        conditions, graph, totals = self.conditions, self._graph, report.totals
        utilisation = report.loads_gbps[: conditions.arcs] / conditions.capacity_gbps
        reported = self._idle
        if utilisation.any():
            surcharge_ms = prices.CONGESTION_MS * congestion(utilisation)
            reported = self.means(conditions.arc_delay_ms + surcharge_ms)
        idle, satellites = self._idle, len(graph.labels)
        ends_ms = np.stack([idle.ends_ms, reported.ends_ms - idle.ends_ms], -1, dtype=np.float32)
        load = totals.sent.sum() * self._flow_share(totals) / satellites**0.5
        domains, arcs = (
            self._domain_features(utilisation, totals),
            self._arc_features(utilisation, reported),
        )
        ground, satellite = ground_summary(conditions, graph, report.loads_gbps, totals.flow_gbps)
        return DomainReport(
            graph=graph,
            max_hops=self._max_hops,
            domains=domains,
            arcs=arcs,
            network=np.array([report.staleness, load], np.float32),
            ends=ends_ms,
            ground=ground,
            gateway_satellite=satellite,
            mean_domains=domains,
            mean_arcs=arcs,
            mean_ground=ground,
        )

    def _flow_share(self, totals: Totals) -> float:
        """A flow's size in link capacities."""
        return totals.flow_gbps / self.conditions.capacity_gbps

    def _domain_features(self, utilisation: FloatArray, totals: Totals) -> FloatArray:
        graph, count = self._graph, self._graph.domains
        features = np.zeros((count, len(DomainFeature)), np.float32)
        for column, flows in (
            (DomainFeature.SENT, totals.sent),
            (DomainFeature.RECEIVED, totals.received),
        ):
            features[:, column] = self._flow_share(totals) * np.bincount(graph.labels, flows, count)
        owner, inner = graph.labels[self._borders.tails[self._inner]], utilisation[self._inner]
        arcs, peak = np.bincount(owner, None, count), np.zeros(count)
        np.maximum.at(peak, owner, inner)
        mean = np.bincount(owner, inner, count) / np.maximum(arcs, 1)
        features[:, DomainFeature.MEAN_UTILISATION] = mean
        features[:, DomainFeature.PEAK_UTILISATION] = peak
        up = self.conditions.satellite_up
        features[:, DomainFeature.SATELLITES] = np.bincount(graph.labels[up], None, count)
        features[:, DomainFeature.LINKS] = arcs / 2
        return features

    def _arc_features(self, utilisation: FloatArray, reported: Means) -> FloatArray:
        links = np.diff(self._borders.arc_start)
        total = np.bincount(
            self._graph.link_arcs[self._border], utilisation[self._border], len(links)
        )
        features = np.empty((len(links), len(ArcFeature)), np.float32)
        features[:, ArcFeature.IDLE_MS] = self._idle.crossing_ms
        congestion_ms = np.maximum(reported.crossing_ms - self._idle.crossing_ms, 0)
        features[:, ArcFeature.CONGESTION_MS] = congestion_ms
        features[:, ArcFeature.UTILISATION] = total / np.maximum(links, 1)
        features[:, ArcFeature.LINKS] = links
        return features


@compiled
def _means(
    search: Search,
    forwards: Adjacency,
    backwards: Adjacency,
    costs: Costs,
    inside: Corridor,
    borders: Borders,
    domain_arcs: Adjacency,
) -> tuple[FloatArray, FloatArray]:
    members, member_start, arcs, arc_start, tails = borders
    neighbour = domain_arcs.neighbour
    crossing_ms = np.zeros(len(arc_start) - 1)
    ends_ms = np.zeros((2, len(members), neighbour.shape[1]))
    for here in range(len(neighbour)):
        for column in range(neighbour.shape[1]):
            there, crossing = neighbour[here, column], domain_arcs.edge[here, column]
            if there == NONE or arc_start[crossing] == arc_start[crossing + 1]:
                continue
            border = arcs[arc_start[crossing] : arc_start[crossing + 1]]
            senders = members[member_start[here] : member_start[here + 1]]
            receivers = members[member_start[there] : member_start[there + 1]]
            to_border = np.empty((len(border), len(senders)))
            from_border = np.empty((len(border), len(receivers)))
            for row, arc in enumerate(border):
                price = costs.base[arc]
                _inside(
                    search, backwards, costs, inside, tails[arc], price, senders, to_border[row]
                )
                head = tails[arc ^ 1]
                _inside(search, forwards, costs, inside, head, 0.0, receivers, from_border[row])
            mean, of_sender, of_receiver = _pair_means(to_border, from_border)
            crossing_ms[crossing], back = mean, 0
            while neighbour[there, back] != here:
                back += 1
            for index, sender in enumerate(senders):
                ends_ms[0, sender, column] = of_sender[index]
            for index, receiver in enumerate(receivers):
                ends_ms[1, receiver, back] = of_receiver[index]
    return crossing_ms, ends_ms


@compiled
def _inside(
    search: Search,
    graph: Adjacency,
    costs: Costs,
    inside: Corridor,
    start: int,
    start_cost: float,
    members: IntArray,
    found: FloatArray,
) -> None:
    """The least cost from `start` to each member of its domain, without leaving that."""
    inside.stage[inside.group[start]] = 0
    restart(search)
    start_at(search, start, start_cost)
    settle(search, graph, costs, inside, np.bool_(True))
    inside.stage[inside.group[start]] = BARRED
    for index, member in enumerate(members):
        found[index] = search.cost[member]


@inlined
def _pair_means(
    to_border: FloatArray, from_border: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """The mean over all joined pairs, and how far each sender's and each receiver's is above."""
    senders, receivers = to_border.shape[1], from_border.shape[1]
    sums, pairs = np.zeros(senders + receivers), np.zeros(senders + receivers)
    total, count = 0.0, 0
    for sender in range(senders):
        for receiver in range(receivers):
            least = np.inf
            for link in range(len(to_border)):
                least = min(least, to_border[link, sender] + from_border[link, receiver])
            if least < np.inf:
                total, count = total + least, count + 1
                for end in (sender, senders + receiver):
                    sums[end] += least
                    pairs[end] += 1
    for end in range(len(sums)):
        sums[end] = sums[end] / pairs[end] - total / count if pairs[end] else CUT_OFF_MS
    return total / count, sums[:senders], sums[senders:]
