"""The loads and prices of one snapshot while its flows are placed. No router sees it."""

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.placing import Domains, Live, Tally, follow_corridors, probe_candidates
from dtar.envs.links.report import Report
from dtar.envs.links.snapshots import Snapshot
from dtar.envs.links.world import LinkWorld
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import Paths, joined
from dtar.network.graph.search import new_search, plain_costs


class LiveNetwork:
    """Takes the routed flows in order. The links start empty."""

    def __init__(self, world: LinkWorld, snapshot: Snapshot) -> None:
        self._world, self._snapshot, self.conditions = world, snapshot, snapshot.conditions
        graph, count = self.conditions.graph, len(snapshot.source)
        self._live = Live(
            graph=graph,
            costs=plain_costs(self.conditions.arc_delay_ms),
            capacities=self.conditions.capacities_gbps,
            loads=snapshot.access.loads_gbps.copy(),
            size=snapshot.flow_gbps,
        )
        self._search = new_search(graph)
        self._tally = Tally(np.zeros(count, bool), *np.zeros((2, count), np.int64))
        self._paths: list[Paths] = []
        self._placed = 0

    def report(self) -> Report:
        snapshot = self._snapshot
        staleness = 0.0 if snapshot.is_alone else 1 - self._placed / len(snapshot.source)
        return Report(self._live.loads[: self.conditions.arcs].copy(), staleness, snapshot.totals)

    def follow(self, flows: Arrivals, corridors: IntArray, bounds: IntArray) -> None:
        """The second step: each flow takes the cheapest satellites through its domains."""
        graph, config = self._world.graph, self._world.config
        tails = self.conditions.links[self.conditions.working].ravel()
        domains = Domains(
            labels=graph.labels,
            neighbours=graph.adjacency.neighbour,
            arcs=np.bincount(graph.labels[tails], minlength=graph.domains),
            most=self._world.max_hops + 1,
            widenings=config.links.widenings,
        )
        self._follow(flows, domains, corridors, bounds)

    def search_everywhere(self, flows: Arrivals) -> None:
        """As `follow`, with the whole network as one domain."""
        count, labels = len(flows.source), np.zeros(self._snapshot.satellites, np.int64)
        whole = Domains(
            labels, np.full((1, 1), NONE), np.array([self.conditions.working_arcs]), 1, 0
        )
        self._follow(flows, whole, np.zeros(count, np.int64), np.arange(count + 1))

    def probe(self, flows: Arrivals, candidates: Paths, bounds: IntArray) -> None:
        tried = probe_candidates(self._live, candidates, bounds, self._next(flows))
        self._paths.append(candidates.of(tried))

    def outcome(self, reads_everything: bool, report_records: int) -> Outcome:
        carried, reads, widenings = self._tally
        if reads_everything:
            reads = np.full_like(reads, self.conditions.working_arcs)
        loads_gbps = self._live.loads[: self.conditions.arcs]
        return Outcome(joined(self._paths), carried, loads_gbps, reads, widenings, report_records)

    def _follow(
        self, flows: Arrivals, domains: Domains, corridors: IntArray, bounds: IntArray
    ) -> None:
        ends, tally = (flows.source, flows.destination), self._next(flows)
        tried = follow_corridors(self._live, self._search, domains, corridors, bounds, *ends, tally)
        self._paths.append(Paths(*tried))

    def _next(self, flows: Arrivals) -> Tally:
        """The part of the tally that is for these flows."""
        rows = slice(self._placed, self._placed + len(flows.source))
        self._placed = rows.stop
        return Tally._make(column[rows] for column in self._tally)
