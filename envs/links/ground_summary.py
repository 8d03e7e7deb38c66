"""What a domain reports of its ground: the room for users, and its way to the gateways."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links import prices
from dtar.envs.links.conditions import Conditions
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph


class GroundSummary(NamedTuple):
    """Each is (2, domains): for the sending end of a flow, and for the receiving end."""

    user_room_gbps: FloatArray
    gateway_room_gbps: FloatArray
    """What the domain's feeders and the gateways that they see can still take."""
    gateway_ms: FloatArray
    """The price of the domain's cheapest leg to a gateway. Infinite where it has none."""
    gateway_satellite: IntArray
    """That leg's satellite."""


def ground_summary(
    conditions: Conditions, graph: DomainGraph, loads_gbps: FloatArray, flow_gbps: float
) -> GroundSummary:
    capacities, legs, count = conditions.capacities_gbps, conditions.geometry.legs, graph.domains
    utilisation = loads_gbps / np.where(capacities > 0, capacities, 1)
    surcharge_ms = prices.CONGESTION_MS * prices.congestion(utilisation)
    surcharge_ms += prices.FULL_MS * conditions.full_rows(loads_gbps, flow_gbps)
    price = conditions.ground_rows(np.where(capacities > 0, surcharge_ms, np.inf))
    room = conditions.ground_rows(np.maximum(capacities - loads_gbps, 0))
    to_any = slice(legs.start[conditions.any_gateway], None)
    satellite, gateway = legs.satellite[to_any], legs.gateway[to_any]
    domain, feeders = graph.labels[satellite], np.unique(satellite)
    seen, seen_from = np.divmod(np.unique(gateway * count + domain), count)
    found = GroundSummary(
        user_room_gbps=np.stack([np.bincount(graph.labels, own, count) for own in room.users]),
        gateway_room_gbps=np.zeros((2, count)),
        gateway_ms=np.full((2, count), np.inf),
        gateway_satellite=np.full((2, count), NONE),
    )
    for end in range(2 * bool(len(satellite))):
        found.gateway_room_gbps[end] = np.minimum(
            np.bincount(graph.labels[feeders], room.feeders[end, feeders], count),
            np.bincount(seen_from, room.gateways[end, seen], count),
        )
        leg_ms = (
            legs.delay_ms[to_any] + price.feeders[end, satellite] + price.gateways[end, gateway]
        )
        by_price = np.argsort(leg_ms, kind="stable")
        own, first = np.unique(domain[by_price], return_index=True)
        found.gateway_ms[end, own] = leg_ms[by_price[first]]
        found.gateway_satellite[end, own] = satellite[by_price[first]]
    return found
