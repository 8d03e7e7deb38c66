"""What a router is told. It names one kind of `Knowledge`, and is handed that kind's view alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.report import Report
from dtar.envs.links.summaries import DomainReport
from dtar.envs.links.summarising import Summariser
from dtar.envs.links.world import LinkWorld
from dtar.network.graph.adjacency import NONE, Adjacency

View = TypeVar("View", covariant=True)


class Knowledge(ABC, Generic[View]):
    """For one router in one snapshot."""

    hears_reports = True
    is_live = False
    """Whether it is told anew before every flow."""
    picks_domains = False
    records = 0
    """How many one report sends to everyone."""

    def __init__(self, world: LinkWorld, conditions: Conditions) -> None:
        self._world, self._conditions = world, conditions
        self._notes: dict[str, Any] = {}

    @abstractmethod
    def view_of(self, report: Report) -> View: ...


class LinkView(NamedTuple):
    graph: Adjacency
    links: IntArray
    delay_ms: FloatArray
    """Of each arc. Infinite where it is down."""
    capacity_gbps: float
    report: Report | None
    """Of the arcs alone."""
    notes: dict[str, Any]
    """The router's own, from one view of a snapshot to the next."""


class Delays(Knowledge[LinkView]):
    """Which links work, and how long they take."""

    hears_reports = False

    def view_of(self, report: Report) -> LinkView:
        known, told = self._conditions, None
        if self.hears_reports:
            told = report._replace(loads_gbps=report.loads_gbps[: known.arcs].copy())
        return LinkView(
            known.graph, known.links, known.arc_delay_ms, known.capacity_gbps, told, self._notes
        )


class ArcReports(Delays):
    """And every arc's load at each report."""

    hears_reports = True

    def __init__(self, world: LinkWorld, conditions: Conditions) -> None:
        super().__init__(world, conditions)
        self.records = conditions.working_arcs


class LiveLoads(Delays):
    """And every arc's load as each flow arrives."""

    hears_reports = is_live = True


class _Summarised(Knowledge[View]):
    picks_domains = True

    def __init__(self, world: LinkWorld, conditions: Conditions) -> None:
        super().__init__(world, conditions)
        self._summariser = Summariser(conditions, world.graph, world.max_hops)
        self.records = self._summariser.records


class DomainReports(_Summarised[DomainReport]):
    """The domains' summaries at each report."""

    def view_of(self, report: Report) -> DomainReport:
        return self._summariser.summarise(report)


class EdgeView(NamedTuple):
    """A report in the terms of the domain level. Traffic is in flows of the day's mean size."""

    report: DomainReport
    step: int
    mean_flow_gbps: float
    loads: FloatArray
    """Of each edge, in both directions together."""
    usual_traffic: float
    """What a domain sends and receives on average, in link capacities."""
    surging: BoolArray
    fault_share: FloatArray


class EdgeReports(_Summarised[EdgeView]):
    """The summaries, and what a router of the domain level is used to."""

    def view_of(self, report: Report) -> EdgeView:
        graph, conditions = self._world.graph, self._conditions
        offered_gbps, legs = conditions.mean_offered_gbps, conditions.geometry.legs
        mean_flow_gbps, border = offered_gbps / conditions.flows, graph.link_arcs != NONE
        loads_gbps = np.bincount(
            graph.link_arcs[border] // 2,
            report.loads_gbps[: conditions.arcs][border],
            len(graph.edges),
        )
        surging_places = np.flatnonzero(conditions.surge > 1)
        surging_places = surging_places[np.diff(legs.start)[surging_places] > 0]
        surging = np.zeros(graph.domains, dtype=bool)
        surging[graph.labels[legs.satellite[legs.start[surging_places]]]] = True
        hit = graph.labels[np.unique(graph.links[~conditions.working])]
        return EdgeView(
            report=self._summariser.summarise(report),
            step=conditions.step,
            mean_flow_gbps=mean_flow_gbps,
            loads=loads_gbps / mean_flow_gbps,
            usual_traffic=2 * offered_gbps / conditions.capacity_gbps / graph.domains,
            surging=surging,
            fault_share=np.bincount(hit, minlength=graph.domains) / graph.sizes,
        )


class DemandView(NamedTuple):
    world: LinkWorld
    conditions: Conditions
    """Other flows can be drawn under these. They hold none of the real ones."""
    foreseen: Callable[[FloatArray, float], DomainReport]
    """The summaries, once each domain has added the unreported part of the arcs' expected loads.

    It takes those loads, and the highest utilisation that counts."""
    notes: dict[str, Any]


class ReportsAndDemand(_Summarised[DemandView]):
    """The summaries, and the model of the demand."""

    def view_of(self, report: Report) -> DemandView:
        def foreseen(expected_gbps: FloatArray, most_utilisation: float) -> DomainReport:
            conditions, loads_gbps = self._conditions, report.loads_gbps.copy()
            on_arcs = loads_gbps[: conditions.arcs]
            on_arcs += report.staleness * expected_gbps
            on_arcs.clip(max=most_utilisation * conditions.capacity_gbps, out=on_arcs)
            return self._summariser.summarise(report._replace(loads_gbps=loads_gbps))

        return DemandView(self._world, self._conditions, foreseen, self._notes)
