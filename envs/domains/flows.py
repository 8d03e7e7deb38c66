"""What a router is told: a batch of flows, and the network that each of them meets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.domains.pricing import HOP_COST, price
from dtar.envs.domains.world import World
from dtar.envs.links.summaries import ArcFeature, DomainFeature, Summaries
from dtar.network.graph.adjacency import NONE

# Edges have no capacity at domain level. The mean load stands in for this utilisation.
MEAN_UTILISATION = 0.1


@dataclass(frozen=True)
class Flows:
    """Every array has a row for each flow. Edges are in the order of `world.graph.edges`."""

    world: World
    step: IntArray
    source: IntArray
    destination: IntArray
    size: FloatArray
    loads: FloatArray
    """W as last reported, (flows, edges). With a telemetry delay it is that many steps old."""
    working: BoolArray
    """(flows, edges)."""
    distance: IntArray
    """Fewest hops to the destination over working edges, (flows, domains)."""
    surging: BoolArray
    """(flows, domains), as are the two below."""
    domain_load: FloatArray
    fault_share: FloatArray
    link_summaries: Summaries | None = None
    """None at domain level."""

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def summary_ms(self) -> FloatArray:
        """What each edge costs the flow, (flows, edges, 2): from its first domain, and towards it.

        The sum over a path estimates its cost from the flow's first satellite to its last. An edge
        that is down costs infinity. At domain level, the edges' prices stand in.
        """
        return self.summaries.costs_ms().reshape(len(self), -1, 2)

    @property
    def is_late(self) -> bool:
        """Whether other flows are sent that `loads` does not hold yet."""
        if self.link_summaries is None:
            return self.world.rules.telemetry_delay > 0
        return self.link_summaries.is_late

    @cached_property
    def summaries(self) -> Summaries:
        return _from_edge_prices(self) if self.link_summaries is None else self.link_summaries


def _from_edge_prices(flows: Flows) -> Summaries:
    world, graph, count = flows.world, flows.world.graph, len(flows)
    mean = flows.loads.mean(axis=1, keepdims=True)
    relative = price(flows.loads, mean, flows.size[:, None]).repeat(2, axis=1)
    arcs = np.empty((*relative.shape, len(ArcFeature)), np.float32)
    arcs[..., ArcFeature.IDLE_MS] = world.hop_delay_ms * HOP_COST
    arcs[..., ArcFeature.CONGESTION_MS] = world.hop_delay_ms * relative
    arcs[..., ArcFeature.UTILISATION] = utilisation = np.minimum(MEAN_UTILISATION * relative, 1)
    links = np.bincount(graph.link_edges[graph.link_edges != NONE])
    arcs[..., ArcFeature.LINKS] = (flows.working * links).repeat(2, axis=1)
    around = np.where(graph.arcs.edge == NONE, 0, utilisation[:, graph.arcs.edge])
    domains = np.empty((count, graph.domains, len(DomainFeature)), np.float32)
    domains[..., DomainFeature.SENT] = domains[..., DomainFeature.RECEIVED] = flows.domain_load
    degree = np.maximum((graph.arcs.edge != NONE).sum(axis=1), 1)
    domains[..., DomainFeature.MEAN_UTILISATION] = around.sum(axis=2) / degree
    domains[..., DomainFeature.PEAK_UTILISATION] = around.max(axis=2)
    domains[..., DomainFeature.SATELLITES] = graph.sizes
    inner = graph.labels[graph.links[graph.link_edges == NONE, 0]]
    domains[..., DomainFeature.LINKS] = np.bincount(inner, minlength=graph.domains)
    unreported = 1 - world.rules.load_decay**world.rules.telemetry_delay
    return Summaries(
        graph=graph,
        max_hops=world.max_hops,
        source=flows.source,
        destination=flows.destination,
        report=np.arange(count),
        domains=domains,
        arcs=arcs,
        network=np.tile(np.array([unreported, 1], np.float32), (count, 1)),
        ends=np.zeros((count, 2, graph.arcs.edge.shape[1], 2), np.float32),
    )
