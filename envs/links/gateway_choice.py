"""In which domain a flow to or from any gateway meets one."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from dtar.envs.links.flows import Arrivals
from dtar.envs.links.summaries import COSTS, LEAST_COST_MS, ArcFeature, DomainReport
from dtar.network.graph.adjacency import NONE


def with_best_gateways(report: DomainReport, flows: Arrivals) -> Arrivals:
    """`flows`, each free end moved to the domain with the cheapest way and gateway as reported.

    The summaries are means, so the domain that a flow starts with counts as the nearest.
    """
    if (flows.free_end == NONE).all():
        return flows
    graph, works = report.graph, report.arcs[:, ArcFeature.LINKS] > 0
    idle_ms, congestion_ms = report.arcs[works, COSTS].astype(float).T
    idle_ms, shape = np.maximum(idle_ms, LEAST_COST_MS), (graph.domains, graph.domains)
    hops, idle, loaded = (
        dijkstra(sparse.csr_array((cost, graph.arc_index[:, works].astype(np.int32)), shape))
        for cost in (np.ones_like(idle_ms), idle_ms, idle_ms + congestion_ms)
    )
    ends = [flows.source.copy(), flows.destination.copy()]
    for end in range(2):
        rows = np.flatnonzero(flows.free_end == end)
        gateway_ms = report.ground.gateway_ms[end]
        users, first = graph.labels[ends[1 - end][rows]], graph.labels[ends[end][rows]]
        pairs, pair = np.unique(users * graph.domains + first, return_inverse=True)
        users, first, each = *np.divmod(pairs, graph.domains), np.arange(len(pairs))
        steps, idle_way, way = ((one if end else one.T)[users] for one in (hops, idle, loaded))
        is_usable = (steps <= report.max_hops) & np.isfinite(gateway_ms)
        nearest = np.where(is_usable, idle_way, np.inf).min(axis=1)
        kept = is_usable[each, first]
        way[each[kept], first[kept]] -= idle_way[each[kept], first[kept]] - nearest[kept]
        way += np.where(np.isfinite(gateway_ms), gateway_ms, 0)
        best = np.where(is_usable, way, np.inf).argmin(axis=1)
        moves = (is_usable[each, best] & (best != first))[pair]
        ends[end][rows[moves]] = report.ground.gateway_satellite[end, best[pair][moves]]
    return flows._replace(source=ends[0], destination=ends[1])
