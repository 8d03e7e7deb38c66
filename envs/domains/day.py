"""The link simulator in the setting of `link_episodes.parquet`.

Links have no capacity, and a flow's load lasts and decays over a day. Inside a domain a flow takes
the fewest hops, and a link between domains counts more hops the more load it has.
"""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.config.sections.routing import RoutingConfig
from dtar.envs.links.simulator import Domains, Links, follow_domains, no_domains
from dtar.network.graph.adjacency import NONE, directed
from dtar.network.graph.domains import DomainGraph
from dtar.network.graph.search import Costs, Search, new_search
from dtar.network.orbits.constellation import Constellation

# Delay counts for so little beside a hop that it only breaks ties.
HOPS_PER_MS = 1e-6


class LinkDays:
    """Without a `graph` of domains, each flow takes its shortest delay."""

    def __init__(
        self,
        constellation: Constellation,
        delays_ms: FloatArray,
        rules: RoutingConfig,
        graph: DomainGraph | None,
    ) -> None:
        """`delays_ms` is (steps, links)."""
        satellites, links = constellation.satellites, constellation.links
        self._graph, self._delays_ms, self._rules = directed(satellites, links), delays_ms, rules
        self._search = new_search(self._graph)
        self._domains, self._hop, self._per_ms = no_domains(satellites), 0.0, 1.0
        self._slope = np.zeros(2 * len(links))
        if graph is not None:
            self._domains = Domains(graph.labels, graph.adjacency.neighbour, graph.domains)
            self._hop, self._per_ms = 1.0, HOPS_PER_MS
            self._slope = (float(rules.border_load_weight) * (graph.link_edges != NONE)).repeat(2)

    def carry(
        self,
        step: IntArray,
        size: FloatArray,
        source: IntArray,
        destination: IntArray,
        domain_paths: IntArray,
    ) -> tuple[FloatArray, float]:
        """Each flow's delay, NaN if it is dropped, and the mean of the steps' peak loads."""
        rules, arcs = self._rules, len(self._slope)
        links = Links(
            graph=self._graph,
            costs=Costs(self._hop, np.zeros(arcs), np.zeros(arcs)),
            loads=np.zeros(arcs),
            capacity=np.inf,
            congestion_ms=0.0,
            slope=self._slope,
            live=not rules.telemetry_delay,
            two_way=True,
        )
        return carry_day(
            links,
            self._search,
            self._domains,
            self._delays_ms,
            self._per_ms,
            float(rules.load_decay),
            np.zeros((max(rules.telemetry_delay, 1), arcs)),
            np.searchsorted(step, np.arange(len(self._delays_ms) + 1)),
            *(domain_paths, source, destination, size),
        )


@compiled
def carry_day(
    links: Links,
    search: Search,
    domains: Domains,
    delays_ms: FloatArray,
    per_ms: float,
    decay: float,
    reports: FloatArray,
    first_flow: IntArray,
    domain_paths: IntArray,
    source: IntArray,
    destination: IntArray,
    size: FloatArray,
) -> tuple[FloatArray, float]:
    loads, peaks = links.loads, 0.0
    carried, path_delays_ms = np.zeros(len(size), np.bool_), np.full(len(size), np.nan)
    for step in range(len(delays_ms)):
        report = reports[step % len(reports)]
        for arc in range(len(loads)):
            loads[arc] *= decay
            links.costs.base[arc] = per_ms * delays_ms[step, arc // 2]
            known = loads[arc] if links.live else report[arc]
            links.costs.surcharge[arc] = links.slope[arc] * known
        first, end = first_flow[step], first_flow[step + 1]
        paths = follow_domains(
            links,
            search,
            domains,
            domain_paths[first:end],
            source[first:end],
            destination[first:end],
            size[first:end],
            carried[first:end],
        )
        for flow in range(first, end):
            if carried[flow]:
                path_delays_ms[flow] = 0
                for arc in paths.arcs[paths.start[flow - first] : paths.stop[flow - first]]:
                    path_delays_ms[flow] += delays_ms[step, arc // 2]
        peak = 0.0
        for arc in range(len(loads)):
            report[arc], peak = loads[arc], max(peak, loads[arc])
        peaks += peak
    return path_delays_ms, peaks / len(delays_ms)
