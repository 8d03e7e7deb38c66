"""In which domain a flow to or from any gateway meets one. That comes before its path."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.ground_summary import GroundFeature
from dtar.envs.links.summaries import COSTS, LEAST_COST_MS, ArcFeature, DomainReport
from dtar.network.graph.adjacency import NONE

# More than ground legs differ by, so that on idle links no flow leaves its shortest route.
LEAST_DETOUR_MS = 10.0


class GatewayOptions(NamedTuple):
    """A row for each flow that has a choice. The last two have a column for each domain."""

    rows: IntArray
    """Among the arrivals."""
    end: IntArray
    """Which of its two ends is the gateway."""
    user: IntArray
    first: IntArray
    """The domains of its user, and of the gateway that it starts with."""
    allowed: BoolArray
    way_ms: FloatArray
    """(rows, domains, 2): the detour on idle links, and the way's reported congestion.

    The summaries are means, so the domain that a flow starts with counts as no detour, and
    every other as some.
    """

    def of(self, rows: IntArray) -> "GatewayOptions":
        return GatewayOptions._make(column[rows] for column in self)


def gateway_options(report: DomainReport, flows: Arrivals) -> GatewayOptions:
    graph, rows = report.graph, np.flatnonzero(flows.free_end != NONE)
    end, ends = flows.free_end[rows], graph.labels[np.stack([flows.source, flows.destination])]
    user, first, each = ends[1 - end, rows], ends[end, rows], np.arange(len(rows))
    # Row `end` of each: from the gateway's domain to the user's, or the other way.
    hops, idle_ms, loaded_ms = (np.stack([way.T, way])[end, user] for way in _ways(report))
    allowed = (hops <= report.max_hops) & (report.gateway_satellite[end] != NONE)
    idle_ms, loaded_ms = np.where(allowed, idle_ms, 0), np.where(allowed, loaded_ms, 0)
    nearest_ms = idle_ms.min(axis=1, where=allowed, initial=np.inf, keepdims=True)
    detour_ms = np.where(allowed, np.maximum(idle_ms - nearest_ms, LEAST_DETOUR_MS), 0)
    detour_ms[each, first] = 0
    way_ms = np.stack([detour_ms, (loaded_ms - idle_ms).clip(0)], axis=2, dtype=np.float32)
    has_choice = allowed.sum(axis=1) > allowed[each, first]
    return GatewayOptions(rows, end, user, first, allowed, way_ms).of(np.flatnonzero(has_choice))


def gateway_costs_ms(
    report: DomainReport, options: GatewayOptions, weight: float = 1, switch_ms: float = 0
) -> FloatArray:
    """By hand: the way, `weight` times the gateway's price, and `switch_ms` for another domain."""
    prices_ms = report.ground[:, GroundFeature.GATEWAY_UP_MS :].T[options.end]
    costs_ms = options.way_ms.sum(axis=2) + weight * prices_ms + switch_ms
    costs_ms[np.arange(len(costs_ms)), options.first] -= switch_ms
    return np.where(options.allowed, costs_ms, np.inf)


def with_gateways(
    report: DomainReport, flows: Arrivals, options: GatewayOptions, domains: IntArray
) -> Arrivals:
    """`flows`, each free end moved to its domain. One that is not allowed leaves it where it is."""
    moves = options.allowed[np.arange(len(domains)), domains] & (domains != options.first)
    ends, end = np.stack([flows.source, flows.destination]), options.end[moves]
    ends[end, options.rows[moves]] = report.gateway_satellite[end, domains[moves]]
    return flows._replace(source=ends[0], destination=ends[1])


def with_cheapest_gateways(report: DomainReport, flows: Arrivals) -> Arrivals:
    """For a router that has no rule of its own."""
    if (flows.free_end == NONE).all():
        return flows
    options = gateway_options(report, flows)
    return with_gateways(report, flows, options, gateway_costs_ms(report, options).argmin(axis=1))


def _ways(report: DomainReport) -> FloatArray:
    """Between every two domains: the hops, the idle cost and the reported cost."""
    if "ways" not in report.derived:
        graph, works = report.graph, report.arcs[:, ArcFeature.LINKS] > 0
        idle_ms, congestion_ms = report.arcs[works, COSTS].astype(float).T
        idle_ms, arcs = (
            np.maximum(idle_ms, LEAST_COST_MS),
            graph.arc_index[:, works].astype(np.int32),
        )
        report.derived["ways"] = np.stack(
            [
                dijkstra(sparse.csr_array((cost, arcs), (graph.domains, graph.domains)))
                for cost in (np.ones_like(idle_ms), idle_ms, idle_ms + congestion_ms)
            ]
        )
    return report.derived["ways"]
