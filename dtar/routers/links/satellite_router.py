"""The short way to write a router without domains: one flow at a time, on a NetworkX graph."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from dtar.envs.links.choices import Proposals
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.live_network import UsableLeg
from dtar.envs.links.views import ArcReports, Delays, LinkView, LiveLoads
from dtar.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

KNOWLEDGE: dict[str, type[Delays]] = {"delays": Delays, "reports": ArcReports, "live": LiveLoads}


class SatelliteFlow(NamedTuple):
    sources: dict[int, float]
    destinations: dict[int, float]
    """The satellites that its path may begin and end at, each with the ms of its ground leg."""
    size_gbps: float
    rng: np.random.Generator
    """Draw random numbers from this alone, so that one seed gives one result."""
    source_use: dict[int, float]
    destination_use: dict[int, float]
    """The current utilisation of each such satellite's ground link."""


class SatelliteRouter(ABC):
    """Subclass it, say what it `knows`, and write `paths`."""

    knows: Literal["delays", "reports", "live"] = "delays"
    """Beyond `delays`, it is told each arc's load: as last reported, or as it is now."""

    @abstractmethod
    def paths(self, graph: "nx.DiGraph", flow: SatelliteFlow) -> list[list[int]]:
        """Paths of satellites, or none to drop the flow.

        Of several, the engine probes each, and takes the cheapest that has room. `graph` has the
        working arcs, with `delay_ms`, `capacity_gbps` and, if it knows them, `load_gbps`. Many
        flows share it, so copy it before you change it.
        """


@dataclass(frozen=True)
class OnSatellites:
    """A `SatelliteRouter` as the engine takes it."""

    name: str
    router: SatelliteRouter

    def __post_init__(self) -> None:
        if self.router.knows not in list(KNOWLEDGE):
            raise InputError(
                f"Router {self.name!r} has knows = {self.router.knows!r}, but that must be one of "
                f"{', '.join(map(repr, KNOWLEDGE))}."
            )

    @property
    def knows(self) -> type[Delays]:
        return KNOWLEDGE[self.router.knows]

    def choose(self, view: LinkView, flows: Arrivals, rng: np.random.Generator) -> Proposals:
        graph = _graph_of(view)

        def ask(up: dict[int, UsableLeg], down: dict[int, UsableLeg]) -> object:
            flow = SatelliteFlow(
                sources={satellite: leg.delay_ms for satellite, leg in up.items()},
                destinations={satellite: leg.delay_ms for satellite, leg in down.items()},
                size_gbps=flows.size_gbps,
                rng=rng,
                source_use={satellite: leg.use for satellite, leg in up.items()},
                destination_use={satellite: leg.use for satellite, leg in down.items()},
            )
            return self.router.paths(graph, flow)

        return Proposals(self.name, ask)


def _graph_of(view: LinkView) -> "nx.DiGraph":
    """One graph serves a tick, and only the loads that have changed are written again."""
    import networkx as nx

    notes, working = view.notes, np.isfinite(view.delay_ms)
    tail, head = view.links.ravel(), view.links[:, ::-1].ravel()
    if notes.get("delay_ms") is not view.delay_ms:
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(view.graph.neighbour)))
        arcs = (column[working].tolist() for column in (tail, head, view.delay_ms))
        graph.add_weighted_edges_from(
            zip(*arcs, strict=True), "delay_ms", capacity_gbps=view.capacity_gbps
        )
        notes |= {"graph": nx.freeze(graph), "delay_ms": view.delay_ms, "loads_gbps": np.nan}
    if view.report is not None:
        loads_gbps = view.report.loads_gbps
        changed = working & (loads_gbps != notes["loads_gbps"])
        arcs = (column[changed].tolist() for column in (tail, head, loads_gbps))
        for a, b, load_gbps in zip(*arcs, strict=True):
            notes["graph"].edges[a, b]["load_gbps"] = load_gbps
        notes["loads_gbps"] = loads_gbps
    return notes["graph"]
