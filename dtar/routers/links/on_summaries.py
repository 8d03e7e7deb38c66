"""What the routers share that pick domains from the summaries and nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.links.choices import Corridors
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.gateway_choice import with_cheapest_gateways
from dtar.envs.links.summaries import DomainReport, Summaries
from dtar.envs.links.views import DomainReports
from dtar.network.graph.adjacency import NONE

if TYPE_CHECKING:
    from dtar.envs.domains.flows import Flows

# A router is asked about at most this many flows × domains at once, which bounds its memory.
BATCH_CELLS = 2**19


class SummaryRouter(ABC):
    """It routes at both levels."""

    knows = DomainReports

    @abstractmethod
    def route_on(self, summaries: Summaries, rng: np.random.Generator) -> IntArray:
        """As `Router.route`."""

    def route(self, flows: "Flows", rng: np.random.Generator) -> IntArray:
        return self.route_on(flows.summaries, rng)

    def with_gateways(
        self, view: DomainReport, flows: Arrivals, rng: np.random.Generator
    ) -> Arrivals:
        """`flows`, each that may use any gateway with the domain in which it meets one."""
        return with_cheapest_gateways(view, flows)

    def choose(self, view: DomainReport, flows: Arrivals, rng: np.random.Generator) -> Corridors:
        flows = self.with_gateways(view, flows, rng)
        return corridors_by(lambda part: self.route_on(part, rng), view, flows, BATCH_CELLS)


def corridors_by(
    route: Callable[[Summaries], IntArray], report: DomainReport, flows: Arrivals, cells: int
) -> Corridors:
    """`route` gives padded paths of domains. It is not asked about a flow that stays in one."""
    source, destination = (report.graph.labels[end] for end in (flows.source, flows.destination))
    crossing, size = np.flatnonzero(source != destination), max(cells // report.graph.domains, 1)

    def parts() -> Iterator[IntArray]:
        done = 0
        for first in range(0, len(crossing), size):
            rows = crossing[first : first + size]
            found = route(report.summaries(flows.source[rows], flows.destination[rows]))
            paths = np.full((rows[-1] + 1 - done, found.shape[1]), NONE)
            paths[:, 0] = source[done : rows[-1] + 1]
            paths[rows - done], done = found, rows[-1] + 1
            yield paths
        yield source[done:, None]

    return Corridors.of(parts(), destination, report.max_hops)
