"""A router of the domain level, as the engine takes it."""

from dataclasses import dataclass, replace

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.world import World
from dtar.envs.links.choices import Corridors
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.gateway_choice import with_cheapest_gateways
from dtar.envs.links.summaries import ArcFeature, DomainFeature, Summaries
from dtar.envs.links.views import EdgeReports, EdgeView
from dtar.network.graph.paths import hop_distances
from dtar.routers.domains.protocol import Router, checked_paths
from dtar.routers.links.on_summaries import corridors_by

# `Flows` has a row of every edge for each flow, so its batches are smaller than the summaries'.
BATCH_CELLS = 2**15


@dataclass
class OnLinks:
    name: str
    router: Router
    world: World
    knows = EdgeReports

    def __post_init__(self) -> None:
        # The reports say how late the loads are here.
        rules = self.world.rules.model_copy(update={"telemetry_delay": 0})
        self.world = replace(self.world, rules=rules)

    def choose(self, view: EdgeView, flows: Arrivals, rng: np.random.Generator) -> Corridors:
        def route(summaries: Summaries) -> IntArray:
            usual = self._usual_inputs(view, summaries, flows.size_gbps)
            return checked_paths(self.name, usual, self.router.route(usual, rng))

        return corridors_by(
            route, view.report, with_cheapest_gateways(view.report, flows), BATCH_CELLS
        )

    def _usual_inputs(self, view: EdgeView, summaries: Summaries, size_gbps: float) -> Flows:
        graph, count = summaries.graph, len(summaries)
        working = view.report.arcs[::2, ArcFeature.LINKS] > 0
        ends, end = np.unique(summaries.destination, return_inverse=True)
        distance = hop_distances(graph.adjacency, np.tile(working, (len(ends), 1)), ends)
        traffic = view.report.domains[:, [DomainFeature.SENT, DomainFeature.RECEIVED]].sum(axis=1)

        def for_each(row: np.ndarray) -> np.ndarray:
            return np.tile(row, (count, 1))

        return Flows(
            world=self.world,
            step=np.full(count, view.step),
            source=summaries.source,
            destination=summaries.destination,
            size=np.full(count, size_gbps / view.mean_flow_gbps),
            loads=for_each(view.loads),
            working=for_each(working),
            distance=distance[end],
            surging=for_each(view.surging),
            domain_load=for_each((traffic / view.usual_traffic).astype(np.float32)),
            fault_share=for_each(view.fault_share.astype(np.float32)),
            link_summaries=summaries,
        )
