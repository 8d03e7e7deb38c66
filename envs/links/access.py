"""Which two satellites each flow enters and leaves the network by."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.links.geometry import GroundLegs
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.search import (
    Corridor,
    Costs,
    Search,
    end_at,
    everywhere,
    new_search,
    plain_costs,
    restart,
    settle,
    start_at,
)

# Sums of equal flows may pass a capacity by a rounding error.
CAPACITY_SLACK = 1 + 1e-9


def flows_that_fit(capacity: float, size: float) -> int:
    return int(min(capacity * CAPACITY_SLACK / size, 2**62))


def nearest_access(
    legs: GroundLegs, places: IntArray, room: IntArray, working_links: IntArray
) -> IntArray:
    """The nearest two satellites that have room and are joined, (2, flows). NONE where blocked.

    `places` is (2, flows), in order of arrival. `room` is (2, satellites), in flows up and down,
    and is used up.
    """
    satellites = room.shape[1]
    joins = sparse.coo_array(
        (np.ones(len(working_links)), working_links.T), shape=(satellites, satellites)
    )
    part = connected_components(joins, directed=False)[1].astype(np.int64)
    return _nearest(legs, places, room, part)


def shortest_access(
    legs: GroundLegs, places: IntArray, room: IntArray, graph: Adjacency, delay_ms: FloatArray
) -> IntArray:
    """As `nearest_access`, by the least delay from ground to ground. `delay_ms` is by arc."""
    anywhere = everywhere(room.shape[1])
    return _shortest(legs, places, room, new_search(graph), graph, plain_costs(delay_ms), anywhere)


def ground_room(satellite_up: BoolArray, flows: int) -> IntArray:
    return np.stack([satellite_up * flows] * 2).astype(np.int64)


@compiled
def _nearest(legs: GroundLegs, places: IntArray, room: IntArray, part: IntArray) -> IntArray:
    start, satellite, delay_ms = legs
    ends = np.full(places.shape, NONE)
    for flow in range(places.shape[1]):
        sender, receiver, least = places[0, flow], places[1, flow], np.inf
        for up in range(start[sender], start[sender + 1]):
            if not room[0, satellite[up]]:
                continue
            for down in range(start[receiver], start[receiver + 1]):
                if delay_ms[up] + delay_ms[down] >= least:
                    break
                if room[1, satellite[down]] and part[satellite[up]] == part[satellite[down]]:
                    least = delay_ms[up] + delay_ms[down]
                    ends[0, flow], ends[1, flow] = satellite[up], satellite[down]
        if least < np.inf:
            room[0, ends[0, flow]] -= 1
            room[1, ends[1, flow]] -= 1
    return ends


@compiled
def _shortest(
    legs: GroundLegs,
    places: IntArray,
    room: IntArray,
    search: Search,
    graph: Adjacency,
    costs: Costs,
    anywhere: Corridor,
) -> IntArray:
    start, satellite, delay_ms = legs
    ends = np.full(places.shape, NONE)
    for flow in range(places.shape[1]):
        sender, receiver = places[0, flow], places[1, flow]
        restart(search)
        for up in range(start[sender], start[sender + 1]):
            if room[0, satellite[up]]:
                start_at(search, satellite[up], delay_ms[up])
        for down in range(start[receiver], start[receiver + 1]):
            if room[1, satellite[down]]:
                end_at(search, satellite[down], delay_ms[down])
        first = last = settle(search, graph, costs, anywhere, np.bool_(False))
        if last != NONE:
            while search.before[first] != NONE:
                first = search.before[first]
            ends[0, flow], ends[1, flow] = first, last
            room[0, first] -= 1
            room[1, last] -= 1
    return ends
