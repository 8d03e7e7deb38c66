"""The short way to write a router: one flow at a time, on a NetworkX graph."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import networkx as nx
import numpy as np

from dtar.arrays import IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.links.ground_summary import GroundFeature
from dtar.errors import IllegalMove
from dtar.network.graph.adjacency import NONE


class Flow(NamedTuple):
    source: int
    destination: int
    size: float
    """What it adds to the load of each edge that it crosses."""
    step: int
    max_hops: int
    """It is dropped if its path is longer."""
    rng: np.random.Generator
    """Draw random numbers from this alone, so that one seed gives one result."""


class GraphRouter(ABC):
    """Subclass it and write `path`. The flows of many episodes arrive interleaved."""

    @abstractmethod
    def path(self, graph: nx.Graph, flow: Flow) -> Sequence[int] | None:
        """The domains from the source to the destination, or None to drop the flow.

        `graph` is this call's own to change. Its nodes are the domains, with `traffic`, `surging`
        and `fault_share`. Its edges are those that work, each with its `load` as last reported,
        and `summary_ms`: for each of its two domains, what leaving by it costs this `flow`.
        """

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        found = []
        for row in range(len(flows)):
            flow = Flow(
                source=int(flows.source[row]),
                destination=int(flows.destination[row]),
                size=float(flows.size[row]),
                step=int(flows.step[row]),
                max_hops=flows.world.max_hops,
                rng=rng,
            )
            found.append(self._domains(self.path(_graph(flows, row), flow), flow, flows))
        paths = np.full((len(found), max(map(len, found))), NONE)
        for padded, path in zip(paths, found, strict=True):
            padded[: len(path)] = path
        return paths

    def _domains(self, answer: object, flow: Flow, flows: Flows) -> Sequence[int]:
        """Refuses what an array of paths could not hold. Its moves are checked like any other's."""
        path = answer.tolist() if isinstance(answer, np.ndarray) else answer
        if path is None:
            return [flow.source]
        count = flows.world.graph.domains
        if not isinstance(path, Sequence) or not all(
            isinstance(domain, Integral) and 0 <= int(domain) < count for domain in path
        ):
            raise IllegalMove(
                f"{type(self).__name__}.path returned {path!r} for the flow from domain "
                f"{flow.source} to {flow.destination} in step {flow.step}. It must return a list "
                f"of domains from 0 to {count - 1}, or None."
            )
        return path or [flow.source]


def _graph(flows: Flows, row: int) -> nx.Graph:
    graph, working = nx.Graph(), flows.working[row]
    states = flows.domain_load[row], flows.surging[row], flows.fault_share[row]
    nodes = zip(*(state.tolist() for state in states), strict=True)
    for domain, (traffic, surging, fault_share) in enumerate(nodes):
        graph.add_node(domain, traffic=traffic, surging=surging, fault_share=fault_share)
    if (ground := flows.summaries.ground) is not None:
        rooms = ground[0, :, : GroundFeature.GATEWAY_UP_MS].reshape(-1, 2, 2).min(axis=2)
        for name, room in zip(("user_room", "gateway_room"), rooms.T.tolist(), strict=True):
            nx.set_node_attributes(graph, dict(enumerate(room)), name)
    edges, loads = flows.world.graph.edges[working], flows.loads[row, working]
    costs_ms = flows.summary_ms[row, working].tolist()
    for (a, b), load, (forth, back) in zip(edges.tolist(), loads.tolist(), costs_ms, strict=True):
        graph.add_edge(a, b, load=load, summary_ms={a: forth, b: back})
    return graph
