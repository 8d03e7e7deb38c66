"""What a router is told. It names one kind of `Knowledge`, and is handed that kind's view alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.ground_summary import ground_summary
from dtar.envs.links.report import Report, running_mean
from dtar.envs.links.summaries import LOADS_OF_ARCS, LOADS_OF_DOMAINS, DomainReport, NetworkFeature
from dtar.envs.links.summarising import Summariser
from dtar.envs.links.world import LinkWorld
from dtar.network.graph.adjacency import NONE, Adjacency

View = TypeVar("View", covariant=True)


class Knowledge(ABC, Generic[View]):
    """For one router in one episode. Every router knows which links work now."""

    hears_reports = True
    is_live = False
    """Whether it is told anew before every flow."""
    picks_domains = False
    records = 0
    """How many one report sends to everyone."""

    def __init__(self, world: LinkWorld) -> None:
        self._world = world
        self._notes: dict[str, Any] = {}

    def hear(self, report: Report, conditions: Conditions) -> None:
        """Is given every report, also one that no flow follows."""

    @abstractmethod
    def view_of(self, report: Report, conditions: Conditions) -> View:
        """`report` is the last, as stale as it is now."""


class LinkView(NamedTuple):
    graph: Adjacency
    links: IntArray
    delay_ms: FloatArray
    """Of each arc. Infinite where it is down."""
    capacity_gbps: float
    report: Report | None
    """Of the arcs alone."""
    notes: dict[str, Any]
    """The router's own, from one view of an episode to the next."""


class Delays(Knowledge[LinkView]):
    """Which links work, and how long they take."""

    hears_reports = False

    def view_of(self, report: Report, conditions: Conditions) -> LinkView:
        known, told = conditions, None
        if self.hears_reports:
            loads_gbps, mean_gbps = (loads[: known.arcs].copy() for loads in report[:2])
            told = report._replace(loads_gbps=loads_gbps, mean_gbps=mean_gbps)
        return LinkView(
            known.graph, known.links, known.arc_delay_ms, known.capacity_gbps, told, self._notes
        )


class ArcReports(Delays):
    """And every arc's load at each report."""

    hears_reports = True

    def view_of(self, report: Report, conditions: Conditions) -> LinkView:
        self.records = conditions.working_arcs
        return super().view_of(report, conditions)


class LiveLoads(Delays):
    """And every arc's load as each flow arrives."""

    hears_reports = is_live = True


class _Summarised(Knowledge[View]):
    picks_domains = True
    _summariser: Summariser
    _last: DomainReport | None = None

    def hear(self, report: Report, conditions: Conditions) -> None:
        self._summarise(report, conditions, is_new=True)

    def _summaries(self, report: Report, conditions: Conditions) -> DomainReport:
        """The last report, with the ground as it is in view now."""
        last = self._last
        if last is None or not np.array_equal(
            conditions.working, self._summariser.conditions.working
        ):
            last = self._summarise(report, conditions, is_new=last is None)
        network = np.array([report.staleness, last.network[NetworkFeature.LOAD]], np.float32)
        if conditions is self._summariser.conditions and report.remembered <= 1:
            return replace(last, network=network)
        (ground, satellite), (mean_ground, _) = (
            ground_summary(conditions, last.graph, loads_gbps, report.totals.flow_gbps)
            for loads_gbps in report[:2]
        )
        seen = {"ground": ground, "mean_ground": mean_ground, "gateway_satellite": satellite}
        return replace(last, network=network, **seen)  # type: ignore[arg-type]

    def _summarise(self, report: Report, conditions: Conditions, is_new: bool) -> DomainReport:
        last = self._last
        if last is None or conditions is not self._summariser.conditions:
            self._summariser = Summariser(conditions, self._world.graph, self._world.max_hops)
        self._last, self.records = self._summariser.summarise(report), self._summariser.records
        if last is not None and report.remembered > 1:
            domains, arcs = self._last.domains.copy(), self._last.arcs.copy()
            for mean, before, columns in (
                (domains, last.mean_domains, LOADS_OF_DOMAINS),
                (arcs, last.mean_arcs, LOADS_OF_ARCS),
            ):
                newest = running_mean(before, mean, report.remembered) if is_new else before
                mean[:, columns] = newest[:, columns]
            self._last = replace(self._last, mean_domains=domains, mean_arcs=arcs)
        return self._last


class DomainReports(_Summarised[DomainReport]):
    """The domains' summaries at each report."""

    def view_of(self, report: Report, conditions: Conditions) -> DomainReport:
        return self._summaries(report, conditions)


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

    def view_of(self, report: Report, conditions: Conditions) -> EdgeView:
        graph = self._world.graph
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
            report=self._summaries(report, conditions),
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
    foreseen: Callable[[FloatArray, float, float], DomainReport]
    """The summaries, once each domain has added the unreported part of the arcs' expected loads.

    It takes those loads, the highest utilisation that counts, and the running mean's weight."""
    reports: int
    """How many a window has had."""
    notes: dict[str, Any]


class ReportsAndDemand(_Summarised[DemandView]):
    """The summaries, and the model of the demand."""

    def view_of(self, report: Report, conditions: Conditions) -> DemandView:
        def foreseen(
            expected_gbps: FloatArray, most_utilisation: float, memory: float
        ) -> DomainReport:
            plain, loads_gbps = self._summaries(report, conditions), report.blend_gbps(memory)
            on_arcs = loads_gbps[: conditions.arcs]
            # In a window, as many flows have ended since the report as have come.
            on_arcs *= 1 - report.staleness * report.is_of_a_window
            on_arcs += report.staleness * expected_gbps
            on_arcs.clip(max=most_utilisation * conditions.capacity_gbps, out=on_arcs)
            ahead = self._summariser.summarise(report._replace(loads_gbps=loads_gbps))
            ground = plain.remembering(memory).ground
            return replace(ahead, ground=ground, gateway_satellite=plain.gateway_satellite)

        return DemandView(self._world, conditions, foreseen, report.remembered, self._notes)
