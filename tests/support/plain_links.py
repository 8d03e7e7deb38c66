"""The link level as the docs state it, slowly, on NetworkX.

Of the real simulator it takes a few constants, and no code.
"""

from collections import Counter
from itertools import pairwise, product
from statistics import fmean

import networkx as nx
import numpy as np

from dtar.envs.links.prices import CONGESTION_MS, EXPONENT, FULL_MS
from dtar.envs.links.summaries import LEAST_COST_MS
from dtar.envs.links.summarising import CUT_OFF_MS

SLACK = 1 + 1e-9


def plain_graph(links, conditions):
    """Every satellite, and both directions of each link that works."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(conditions.satellite_up)))
    states = np.array(links).tolist(), conditions.geometry.delay_ms, conditions.working
    for (a, b), delay_ms, working in zip(*states, strict=True):
        if working:
            graph.add_edges_from([(a, b), (b, a)], delay=float(delay_ms), load=0.0)
    return graph


def plain_legs(place_km, up, satellites_km, min_elevation_deg):
    """The delay in ms to each satellite that a place sees."""
    sight_km = satellites_km - place_km
    range_km = np.linalg.norm(sight_km, axis=1)
    seen = np.flatnonzero(np.degrees(np.arcsin(sight_km @ up / range_km)) >= min_elevation_deg)
    return {int(satellite): range_km[satellite] / 299.792458 for satellite in seen}


def plain_access(graph, legs, satellite_up, size, capacity, rule):
    """Each flow's two satellites, or None. `legs` holds those of each flow's two places."""
    between = dict(nx.all_pairs_dijkstra_path_length(graph, weight="delay"))
    sent, received, ends = Counter(), Counter(), []
    for uplinks, downlinks in legs:
        options = [
            (uplinks[a] + downlinks[b] + (between[a][b] if rule == "shortest" else 0), a, b)
            for a, b in product(uplinks, downlinks)
            if satellite_up[a] and satellite_up[b] and b in between[a]
            if max(sent[a], received[b]) + size <= capacity * SLACK
        ]
        ends.append(min(options)[1:] if options else None)
        if options:
            sent[ends[-1][0]] += size
            received[ends[-1][1]] += size
    return ends


class PlainLinks:
    def __init__(self, links, snapshot, labels, max_hops, widenings=0):
        self.graph, self.labels = plain_graph(links, snapshot.conditions), list(map(int, labels))
        self.size, self.capacity = snapshot.flow_gbps, snapshot.conditions.capacity_gbps
        self.max_hops, self.most_widenings = max_hops, widenings
        self.reads, self.widenings = [], []
        self.domains = nx.Graph()
        self.domains.add_nodes_from(self.labels)
        self.domains.add_edges_from((self.labels[a], self.labels[b]) for a, b in links)
        self.widened = 0

    def play(self, flows, reports, choose):
        """Each flow's path and whether it was carried. `choose` picks domains from summaries."""
        report_before, results = {len(flows) * n // reports for n in range(reports)}, []
        for number, (first, last) in enumerate(flows):
            if number in report_before:
                report = self.report()
            chosen = [self.labels[first]]
            if self.labels[first] != self.labels[last]:
                summaries = self.summaries(report, first, last)
                chosen = choose(summaries, self.labels[first], self.labels[last])
            path = self.path(chosen, first, last) if chosen else [first]
            results.append((path, self.admit(path)))
        return results

    def report(self):
        """For each two adjacent domains, the cost from each satellite of one to the other's."""
        costs = {}
        for here, there in self.domains.to_directed().edges:
            if here == there:
                continue
            both = self._in_turn([here, there])
            costs[here, there] = {
                (a, b): cost
                for a in self._members([here])
                for b, cost in nx.shortest_path_length(both, a, weight=self._price).items()
                if self.labels[b] == there
            }
        return {arc: pairs for arc, pairs in costs.items() if pairs}

    def summaries(self, report, first, last):
        """A graph of the domains, whose `weight` is what an arc costs this flow."""
        summaries = nx.DiGraph()
        summaries.add_nodes_from(self.domains)
        for arc, pairs in report.items():
            cost = mean = fmean(pairs.values())
            for end, satellite in enumerate((first, last)):
                if self.labels[satellite] == arc[end]:
                    own = [cost for pair, cost in pairs.items() if pair[end] == satellite]
                    cost += fmean(own) - mean if own else CUT_OFF_MS
            summaries.add_edge(*arc, weight=max(cost, LEAST_COST_MS))
        return summaries

    def path(self, chosen, first, last):
        """The cheapest at live prices, or the source alone if the flow is dropped."""
        self.reads.append(0)
        self.widenings.append(0)
        if len(chosen) - 1 > self.max_hops:
            return [first]
        allowed, opened = self._in_turn(chosen), set(chosen)
        self.widened += not nx.has_path(allowed, first, last)
        is_ordered = len(chosen) > 1

        def widen():
            nonlocal allowed, opened, is_ordered
            wider = opened | {other for domain in opened for other in self.domains[domain]}
            has_gained = is_ordered or wider != opened
            allowed, opened, is_ordered = self.graph.subgraph(self._members(wider)), wider, False
            return has_gained

        while not nx.has_path(allowed, first, last) and widen():
            pass
        path = [first]
        if nx.has_path(allowed, first, last):
            path = nx.dijkstra_path(allowed, first, last, self._live_price)
        if len({self.labels[satellite] for satellite in path}) - 1 > self.max_hops:
            path = [first]
        while self._is_blocked(path) and self.widenings[-1] < self.most_widenings and widen():
            self.widenings[-1] += 1
            path = nx.dijkstra_path(allowed, first, last, self._live_price)
        self.reads[-1] = len(self.graph.out_edges(self._members(opened)))
        return path

    def _is_blocked(self, path):
        return any(self._is_full(self.graph.edges[arc]) for arc in pairwise(path))

    def admit(self, path):
        arcs = [self.graph.edges[arc] for arc in pairwise(path)]
        if not arcs or any(map(self._is_full, arcs)):
            return False
        for arc in arcs:
            arc["load"] += self.size
        return True

    def _is_full(self, arc):
        return arc["load"] + self.size > self.capacity * SLACK

    def _price(self, a, b, arc):
        return arc["delay"] + CONGESTION_MS * (arc["load"] / self.capacity) ** EXPONENT

    def _live_price(self, a, b, arc):
        return self._price(a, b, arc) + FULL_MS * (arc["load"] > 0 and self._is_full(arc))

    def _members(self, domains):
        return [satellite for satellite in self.graph if self.labels[satellite] in domains]

    def _in_turn(self, domains):
        """The arcs that stay in one of the domains, or lead to the next."""
        allowed = self.graph.subgraph(self._members(domains)).copy()
        for a, b in list(allowed.edges):
            if domains.index(self.labels[b]) - domains.index(self.labels[a]) not in (0, 1):
                allowed.remove_edge(a, b)
        return allowed


def cheapest_domains(summaries, source, destination):
    if not nx.has_path(summaries, source, destination):
        return None
    return nx.dijkstra_path(summaries, source, destination)
