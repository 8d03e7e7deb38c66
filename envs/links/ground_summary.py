"""What a domain reports of its ground: the room for users, and its way to the gateways."""

from enum import IntEnum

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.live import LegCosts, Live, idle_network, leg_cost, leg_rows, reprice
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph


class GroundFeature(IntEnum):
    """The columns of `ground`. Each pair is for a flow's sending end, and for its receiving end.

    Room is in link capacities.
    """

    USERS_UP_ROOM = 0
    USERS_DOWN_ROOM = 1
    GATEWAY_UP_ROOM = 2
    GATEWAY_DOWN_ROOM = 3
    """What the domain's feeders and the gateways that they see can still take."""
    GATEWAY_UP_MS = 4
    GATEWAY_DOWN_MS = 5
    """The price of the domain's cheapest leg to a gateway, delay included. 0 where it has none."""


def ground_summary(
    conditions: Conditions, graph: DomainGraph, loads_gbps: FloatArray, flow_gbps: float
) -> tuple[FloatArray, IntArray]:
    """(domains, GroundFeature), and the satellite of each cheapest leg, (2, domains)."""
    live, features = idle_network(conditions, flow_gbps), np.zeros((graph.domains, 6))
    live.loads[:], satellite = loads_gbps, np.full((2, graph.domains), NONE)
    _summarise(live, LegCosts(1.0, live.surcharge_ms), graph.labels, features, satellite)
    features[:, : GroundFeature.GATEWAY_UP_MS] /= conditions.capacity_gbps
    return features.astype(np.float32), satellite


@compiled
def _summarise(
    live: Live, costs: LegCosts, labels: IntArray, features: FloatArray, satellite: IntArray
) -> None:
    room, domains = np.maximum(live.capacities - live.loads, 0.0), len(features)
    by_end = (len(room) - live.arcs) // 2
    for end in range(2):
        for own, domain in enumerate(labels):
            features[domain, end] += room[live.arcs + end * by_end + own]
        feeders, gateways = np.zeros(domains), np.zeros(domains)
        is_counted = np.zeros(len(labels), np.bool_)
        is_seen = np.zeros((domains, by_end - 2 * len(labels)), np.bool_)
        for leg in range(live.legs.start[-2], live.legs.start[-1]):
            own, gateway, rows = (
                live.legs.satellite[leg],
                live.legs.gateway[leg],
                leg_rows(live, end, leg),
            )
            if min(live.capacities[rows[0]], live.capacities[rows[1]]) == 0:
                continue
            domain = labels[own]
            feeders[domain] += 0.0 if is_counted[own] else room[rows[0]]
            gateways[domain] += 0.0 if is_seen[domain, gateway] else room[rows[1]]
            is_counted[own] = is_seen[domain, gateway] = True
            for row in rows:
                reprice(live, row)
            price = leg_cost(live, costs, end, leg)
            if satellite[end, domain] == NONE or price < features[domain, 4 + end]:
                features[domain, 4 + end], satellite[end, domain] = price, own
        for domain in range(domains):
            features[domain, 2 + end] = min(feeders[domain], gateways[domain])
