"""All that the choice between domains may know of the links.

`summary-cost` and the link-level agent are given this and nothing else.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph

# A cost that is made of three means can fall below this, and a search needs it above 0.
LEAST_COST_MS = 0.1


class DomainFeature(IntEnum):
    """The columns of `domains`. Traffic is in link capacities."""

    SENT = 0
    RECEIVED = 1
    MEAN_UTILISATION = 2
    PEAK_UTILISATION = 3
    SATELLITES = 4
    LINKS = 5
    """Those that work, inside the domain."""


class ArcFeature(IntEnum):
    """The columns of `arcs`. The first two add up to the mean cost at the reported prices."""

    IDLE_MS = 0
    CONGESTION_MS = 1
    UTILISATION = 2
    LINKS = 3
    """Those that work. With none, the arc is down."""


class NetworkFeature(IntEnum):
    """The entries of `network`."""

    UNREPORTED = 0
    """How stale the last report is: about the share of the traffic that it does not hold."""
    LOAD = 1
    """The routed traffic, in link capacities for each √satellites."""


COSTS = slice(ArcFeature.IDLE_MS, ArcFeature.CONGESTION_MS + 1)
# The columns that follow the traffic, and so have a running mean.
LOADS_OF_DOMAINS = slice(DomainFeature.SENT, DomainFeature.PEAK_UTILISATION + 1)
LOADS_OF_ARCS = slice(ArcFeature.CONGESTION_MS, ArcFeature.UTILISATION + 1)


@dataclass(frozen=True)
class Summaries:
    """Edge e of `graph` is arc 2e from its first domain to its second, and arc 2e + 1 back."""

    graph: DomainGraph
    max_hops: int
    source: IntArray
    destination: IntArray
    """The two domains of each flow."""
    report: IntArray
    """Each flow's row in the tables of the reports. At link level all flows share one report."""
    domains: FloatArray
    """(reports, domains, DomainFeature)."""
    arcs: FloatArray
    """(reports, arcs, ArcFeature)."""
    network: FloatArray
    """(reports, NetworkFeature)."""
    ends: FloatArray
    """(flows, 2, neighbours, 2): the ms to add to an arc's two costs, for the flow's own ends.

    The first half is for the arcs out of its source, and the second for those into its
    destination, each in the order of the neighbours in `graph.adjacency`.
    """
    ground: FloatArray | None = None
    """(reports, domains, GroundFeature). None at domain level, as are the next three."""
    mean_domains: FloatArray | None = None
    mean_arcs: FloatArray | None = None
    mean_ground: FloatArray | None = None
    """The running means of the reports."""

    @property
    def is_late(self) -> bool:
        """Whether other flows are sent that the reports do not hold yet."""
        return bool(self.network[:, NetworkFeature.UNREPORTED].any())

    def __len__(self) -> int:
        return len(self.source)

    def of(self, flows: IntArray) -> "Summaries":
        return replace(
            self,
            source=self.source[flows],
            destination=self.destination[flows],
            report=self.report[flows],
            ends=self.ends[flows],
        )

    def costs_ms(self) -> FloatArray:
        """What each arc costs each flow at the reported prices, (flows, arcs)."""
        mean_ms = self.arcs[..., COSTS].sum(axis=2, dtype=float)
        costs = np.where(self.arcs[..., ArcFeature.LINKS] > 0, mean_ms, np.inf)[self.report]
        for end, domain in enumerate((self.source, self.destination)):
            leaving = self.graph.arcs.edge[domain]
            flow, column = np.nonzero(leaving != NONE)
            costs[flow, leaving[flow, column] ^ end] += self.ends[flow, end, column].sum(axis=1)
        return np.maximum(costs, LEAST_COST_MS)


@dataclass(frozen=True)
class DomainReport:
    """What the domains say of one report of the loads. The tables are those of `Summaries`."""

    graph: DomainGraph
    max_hops: int
    domains: FloatArray
    arcs: FloatArray
    network: FloatArray
    ends: FloatArray
    """(2, satellites, neighbours, 2): for each satellite as a flow's first, and as its last."""
    ground: FloatArray
    gateway_satellite: IntArray
    """(2, domains): the satellite of each domain's cheapest leg to a gateway, or NONE."""
    mean_domains: FloatArray
    mean_arcs: FloatArray
    mean_ground: FloatArray
    derived: dict[str, Any] = field(default_factory=dict)
    """What has been worked out from `arcs`, for as long as those hold."""

    def remembering(self, memory: float) -> "DomainReport":
        """With figures between the last report's, at 0, and the running means, at 1."""
        if not memory:
            return self
        domains, arcs, ground = (
            last + np.float32(memory) * (mean - last)
            for last, mean in (
                (self.domains, self.mean_domains),
                (self.arcs, self.mean_arcs),
                (self.ground, self.mean_ground),
            )
        )
        derived = self.derived.setdefault(f"remembering {memory}", {})
        return replace(self, domains=domains, arcs=arcs, ground=ground, derived=derived)

    def summaries(self, source: IntArray, destination: IntArray) -> Summaries:
        """For flows between these satellites."""
        return Summaries(
            graph=self.graph,
            max_hops=self.max_hops,
            source=self.graph.labels[source],
            destination=self.graph.labels[destination],
            report=np.zeros(len(source), np.int64),
            domains=self.domains[None],
            arcs=self.arcs[None],
            network=self.network[None],
            ends=np.stack([self.ends[0, source], self.ends[1, destination]], axis=1),
            ground=self.ground[None],
            mean_domains=self.mean_domains[None],
            mean_arcs=self.mean_arcs[None],
            mean_ground=self.mean_ground[None],
        )
