"""A day's flows on satellite links, for `link_episodes.parquet`.

Links have no capacity, and a flow's load lasts and decays over a day. Inside a domain a flow takes
the fewest hops, and a link between domains counts more hops the more load it has.
"""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.config.sections.routing import RoutingConfig
from dtar.network.graph.adjacency import NONE, Adjacency, directed
from dtar.network.graph.corridors import close, open_in_turn
from dtar.network.graph.domains import DomainGraph
from dtar.network.graph.search import BARRED, Corridor, Costs, Search, cheapest_between, new_search
from dtar.network.orbits.constellation import Constellation

# Delay counts for so little beside a hop that it only breaks ties.
HOPS_PER_MS = 1e-6


class _Rules(NamedTuple):
    hop: float
    per_ms: float
    """An arc costs this many hops, and this many more for each ms."""
    slope: FloatArray
    """What each unit of load adds to each arc's cost."""
    decay: float
    telemetry_delay: int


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
        self._graph, self._delays_ms = directed(satellites, links), delays_ms
        self._search = new_search(self._graph)
        labels = np.zeros(satellites, np.int64) if graph is None else graph.labels
        costs = 0.0, 1.0, np.zeros(2 * len(links))
        if graph is not None:
            slope = float(rules.border_load_weight) * (graph.link_edges != NONE)
            costs = 1.0, HOPS_PER_MS, slope.repeat(2)
        self._corridor = Corridor(labels, np.full(labels.max() + 1, BARRED))
        self._rules = _Rules(*costs, float(rules.load_decay), rules.telemetry_delay)

    def carry(
        self,
        step: IntArray,
        size: FloatArray,
        source: IntArray,
        destination: IntArray,
        domain_paths: IntArray,
    ) -> tuple[FloatArray, float]:
        """Each flow's delay, NaN if it is dropped, and the mean of the steps' peak loads."""
        network = self._search, self._graph, self._corridor, self._rules, self._delays_ms
        first_flow = np.searchsorted(step, np.arange(len(self._delays_ms) + 1))
        return carry_day(*network, first_flow, domain_paths, source, destination, size)


@compiled
def carry_day(
    search: Search,
    graph: Adjacency,
    corridor: Corridor,
    rules: _Rules,
    delays_ms: FloatArray,
    first_flow: IntArray,
    domain_paths: IntArray,
    source: IntArray,
    destination: IntArray,
    size: FloatArray,
) -> tuple[FloatArray, float]:
    arcs, is_live = len(rules.slope), rules.telemetry_delay == 0
    loads, reports = np.zeros(arcs), np.zeros((max(rules.telemetry_delay, 1), arcs))
    costs, opened = Costs(rules.hop, np.zeros(arcs), np.zeros(arcs)), corridor.stage.copy()
    path_delays_ms, peaks = np.full(len(size), np.nan), 0.0
    for step in range(len(delays_ms)):
        report = reports[step % len(reports)]
        for arc in range(arcs):
            loads[arc] *= rules.decay
            costs.base[arc] = rules.per_ms * delays_ms[step, arc // 2]
            costs.surcharge[arc] = rules.slope[arc] * (loads[arc] if is_live else report[arc])
        for flow in range(first_flow[step], first_flow[step + 1]):
            count, node = open_in_turn(domain_paths[flow], corridor.stage, opened), NONE
            if count and opened[count - 1] == corridor.group[destination[flow]]:
                ends = source[flow], destination[flow]
                node = cheapest_between(search, graph, costs, corridor, *ends)
            close(corridor.stage, opened, count)
            if node == NONE:
                continue
            path_delays_ms[flow] = 0
            while search.before[node] != NONE:
                taken, node = search.over[node], search.before[node]
                path_delays_ms[flow] += delays_ms[step, taken // 2]
                for arc in (taken, taken ^ 1):
                    loads[arc] += size[flow]
                    if is_live:
                        costs.surcharge[arc] = rules.slope[arc] * loads[arc]
        peak = 0.0
        for arc in range(arcs):
            report[arc], peak = loads[arc], max(peak, loads[arc])
        peaks += peak
    return path_delays_ms, peaks / len(delays_ms)
