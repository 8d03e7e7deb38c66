"""The two steps of a route: a router picks the domains, and the simulator the satellites.

Here it is settled what a router may know. It is handed what was made from a `Report`, and never
the simulator.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.world import World, build_world
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.simulator import LinkSimulator, Report, domains_of
from dtar.envs.links.snapshots import Snapshot, Snapshots
from dtar.envs.links.summaries import ArcFeature, DomainFeature, Summaries
from dtar.envs.links.summarising import Summariser
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph
from dtar.network.graph.paths import hop_distances
from dtar.routers.protocol import Router, SummaryRouter, checked_paths

# A router is asked about at most this many flows × domains at once, which bounds its memory.
BATCH_CELLS = 2**15
SUMMARY_BATCH_CELLS = 2**19


@dataclass(frozen=True)
class TwoSteps:
    """For one network under one partition."""

    snapshots: Snapshots
    graph: DomainGraph
    known_world: World | None = None
    """The domain level's, where it has been built already."""

    @classmethod
    def of(cls, snapshots: Snapshots, labels: IntArray) -> "TwoSteps":
        return cls(snapshots, DomainGraph(np.array(labels, dtype=np.int64), snapshots.links))

    @cached_property
    def world(self) -> World:
        """Takes seconds to build, and only the routers of the domain level need it."""
        world = self.known_world or build_world(self.snapshots.network, self.graph.labels)
        # The reports say how late the loads are here.
        return replace(world, rules=world.rules.model_copy(update={"telemetry_delay": 0}))

    @property
    def max_hops(self) -> int:
        assert self.snapshots.config.routing.max_hops is not None
        return self.snapshots.config.routing.max_hops

    def play(
        self,
        snapshot: Snapshot,
        name: str,
        router: Router,
        rng: np.random.Generator,
        foreseen: Callable[[Report], Report] = lambda report: report,
    ) -> Outcome:
        """`foreseen` may add the router's own expectations to a report."""
        simulator, domains = LinkSimulator(snapshot), domains_of(self.graph, self.max_hops)
        summariser = Summariser(snapshot, self.graph, self.max_hops)
        for flows in snapshot.between_reports(self.snapshots.config.links.reports):
            report = foreseen(simulator.report())
            summaries = summariser.summaries(
                report, snapshot.source[flows], snapshot.destination[flows]
            )
            simulator.follow(domains, self.choose(snapshot, report, summaries, name, router, rng))
        return simulator.outcome()

    def choose(
        self,
        snapshot: Snapshot,
        report: Report,
        summaries: Summaries,
        name: str,
        router: Router,
        rng: np.random.Generator,
    ) -> IntArray:
        """Each flow's padded path of domains. One that stays in a domain is not asked about."""
        paths = np.full((len(summaries), self.max_hops + 1), NONE)
        paths[:, 0] = summaries.source
        crossing = np.flatnonzero(summaries.source != summaries.destination)
        on_summaries = isinstance(router, SummaryRouter)
        size = max((SUMMARY_BATCH_CELLS if on_summaries else BATCH_CELLS) // self.graph.domains, 1)
        for first in range(0, len(crossing), size):
            rows = crossing[first : first + size]
            if isinstance(router, SummaryRouter):
                found = router.route_on(summaries.of(rows), rng)
            else:
                flows = self._usual_inputs(snapshot, report, summaries.of(rows))
                found = checked_paths(name, flows, router.route(flows, rng))
            within = (found[:, self.max_hops + 1 :] == NONE).all(axis=1)
            paths[rows[within], : found.shape[1]] = found[within, : self.max_hops + 1]
        return paths

    def _usual_inputs(self, snapshot: Snapshot, report: Report, summaries: Summaries) -> Flows:
        """What a router of the domain level is used to. A flow of mean size adds 1 to a load."""
        graph, conditions, count = self.graph, snapshot.conditions, len(summaries)
        mean_flow_gbps = conditions.mean_offered_gbps / conditions.flows
        border = graph.link_arcs != NONE
        loads_gbps = np.bincount(
            graph.link_arcs[border] // 2, report.loads_gbps[border], len(graph.edges)
        )
        working = summaries.arcs[0, ::2, ArcFeature.LINKS] > 0
        ends, end = np.unique(summaries.destination, return_inverse=True)
        distance = hop_distances(graph.adjacency, np.tile(working, (len(ends), 1)), ends)
        traffic = summaries.domains[0, :, [DomainFeature.SENT, DomainFeature.RECEIVED]].sum(axis=0)
        usual = 2 * conditions.mean_offered_gbps / conditions.capacity_gbps / graph.domains
        legs = conditions.geometry.legs
        surging_places = (conditions.surge > 1) & (np.diff(legs.start) > 0)
        surging = np.zeros(graph.domains, dtype=bool)
        surging[graph.labels[legs.satellite[legs.start[:-1][surging_places]]]] = True
        hit = graph.labels[np.unique(graph.links[~conditions.working])]
        fault_share = np.bincount(hit, minlength=graph.domains) / graph.sizes

        def for_each(row: np.ndarray) -> np.ndarray:
            return np.tile(row, (count, 1))

        return Flows(
            world=self.world,
            step=np.full(count, conditions.step),
            source=summaries.source,
            destination=summaries.destination,
            size=np.full(count, snapshot.flow_gbps / mean_flow_gbps),
            loads=for_each(loads_gbps / mean_flow_gbps),
            working=for_each(working),
            distance=distance[end],
            surging=for_each(surging),
            domain_load=for_each((traffic / usual).astype(np.float32)),
            fault_share=for_each(fault_share.astype(np.float32)),
            link_summaries=summaries,
        )
