"""What is the same in every episode: the domain graph, a normal day's traffic, and the rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.routing import RoutingConfig
from dtar.envs.domains.expected_loads import expected_loads
from dtar.errors import InputError
from dtar.network.build import Network
from dtar.network.graph.domains import DomainGraph
from dtar.network.graph.paths import hop_distances


@dataclass(frozen=True)
class World:
    """A partitioned network as the domain level sees it. Episodes are drawn from this."""

    graph: DomainGraph
    traffic: FloatArray
    """(steps, domains, domains), with the traffic inside each domain on the diagonal."""
    rules: RoutingConfig
    hop_delay_ms: float
    """The mean delay of the links between domains, over the day."""
    seed: int
    draws_inside_domains: bool = False
    """At satellite level, a step's flows are shared out over all traffic, not just what crosses."""

    @property
    def max_hops(self) -> int:
        assert self.rules.max_hops is not None
        return self.rules.max_hops

    @cached_property
    def inter_domain_traffic(self) -> FloatArray:
        """(steps,)."""
        return self.traffic.sum(axis=(1, 2), where=~np.eye(self.graph.domains, dtype=bool))

    @cached_property
    def mean_domain_load(self) -> float:
        return float(2 * self.traffic.sum() / self.traffic[..., 0].size)

    @cached_property
    def distances(self) -> IntArray:
        """Fewest hops between each two domains while nothing has failed."""
        working = np.ones((self.graph.domains, len(self.graph.edges)), dtype=bool)
        return hop_distances(self.graph.adjacency, working, np.arange(self.graph.domains))

    @cached_property
    def unreported_loads(self) -> FloatArray:
        """The load that the steps since the last report add on a normal day, (steps, edges).

        It is the mean under ECMP, so it holds nothing of any episode or of any router's choices.
        """
        routed = expected_loads(self.graph.adjacency, self.distances, self.traffic)
        return self._unreported(routed, self.inter_domain_traffic)

    @cached_property
    def unreported_demand(self) -> FloatArray:
        """The same before it is routed, (steps, domains, domains)."""
        pairs = self.traffic.reshape(len(self.traffic), -1)
        drawn_from = pairs.sum(axis=1) if self.draws_inside_domains else self.inter_domain_traffic
        return self._unreported(pairs, drawn_from).reshape(self.traffic.shape)

    def _unreported(self, traffic: FloatArray, drawn_from: FloatArray) -> FloatArray:
        """For each step, the decayed sum of the rows since the last report, in units of load.

        The step itself counts whole, since the flows that compete in it matter too.
        """
        rules = self.rules
        added = traffic * (rules.flows_per_step / (drawn_from.mean() or 1))
        age = np.subtract.outer(np.arange(rules.steps), np.arange(rules.steps))
        unreported = (age >= 0) & (age < max(rules.telemetry_delay, 1))
        return (unreported * rules.load_decay ** np.abs(age)) @ added

    @property
    def is_idle(self) -> bool:
        return not (self.traffic.any(axis=0) & (self.distances > 0)).any()

    def check_routable(self) -> None:
        needed = self.distances[self.traffic.any(axis=0) & (self.distances > 0)]
        if self.is_idle:
            raise InputError(
                "No traffic passes between domains, so there is nothing to route. "
                "Raise partition.domains, or check traffic.cities and traffic.demand."
            )
        if needed.min() > self.max_hops:
            raise InputError(
                f"routing.max_hops is {self.max_hops}, but every flow needs at least "
                f"{needed.min()} hops. Raise it."
            )


def build_world(network: Network, labels: IntArray) -> World:
    graph = DomainGraph(np.asarray(labels, dtype=np.int64), network.constellation.links)
    member = sparse.csr_array((np.ones(len(labels)), (graph.labels, np.arange(len(labels)))))
    return World(
        graph=graph,
        traffic=np.stack(
            [(member @ step @ member.T).toarray() for step in network.traffic.matrices]
        ),
        rules=network.config.routing,
        hop_delay_ms=float(network.day_delays_ms[:, graph.link_edges >= 0].mean()),
        seed=network.config.seed,
    )
