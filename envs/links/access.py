"""Which two satellites each flow enters and leaves the network by."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined
from dtar.envs.links.conditions import CAPACITY_SLACK, Conditions
from dtar.envs.links.flows import FlowTable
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


class Access(NamedTuple):
    """The first three are (2, flows): for each flow's sender, and for its receiver."""

    satellites: IntArray
    """NONE where the flow is ground-blocked."""
    leg_ms: FloatArray
    ground_use: FloatArray
    """The utilisation of that ground link as the flow arrives."""
    loads_gbps: FloatArray
    """What the flows hold on the ground, in the rows of `Conditions.capacities_gbps`."""


class Ground(NamedTuple):
    legs: GroundLegs
    capacities: FloatArray
    loads: FloatArray
    """Both (2, satellites): up, and down."""
    size: float


def nearest_access(conditions: Conditions, flows: FlowTable) -> Access:
    """The nearest two satellites that have room and are joined."""
    access, ground = _idle(conditions, flows)
    _nearest(ground, flows, access, pieces(conditions))
    return access


def shortest_access(conditions: Conditions, flows: FlowTable) -> Access:
    """As `nearest_access`, by the least delay from ground to ground."""
    (access, ground), graph = _idle(conditions, flows), conditions.graph
    costs, anywhere = plain_costs(conditions.arc_delay_ms), everywhere(len(graph.neighbour))
    _shortest(ground, flows, access, new_search(graph), graph, costs, anywhere)
    return access


ACCESS_RULES = {"nearest": nearest_access, "shortest": shortest_access}


def pieces(conditions: Conditions) -> IntArray:
    """A number for each satellite, the same for those that working links join."""
    links, satellites = conditions.links[conditions.working], len(conditions.satellite_up)
    joins = sparse.coo_array((np.ones(len(links)), links.T), shape=(satellites, satellites))
    return connected_components(joins, directed=False)[1].astype(np.int64)


def _idle(conditions: Conditions, flows: FlowTable) -> tuple[Access, Ground]:
    shape, capacities = (2, len(flows.source)), conditions.capacities_gbps
    loads = np.zeros_like(capacities)
    access = Access(np.full(shape, NONE), np.zeros(shape), np.zeros(shape), loads)
    rows = conditions.ground_rows(capacities), conditions.ground_rows(loads)
    return access, Ground(conditions.geometry.legs, *rows, flows.size_gbps)


@inlined
def _has_room(ground: Ground, end: int, satellite: int) -> bool:
    return ground.loads[end, satellite] + ground.size <= (
        ground.capacities[end, satellite] * CAPACITY_SLACK
    )


@inlined
def _take(ground: Ground, access: Access, flow: int, end: int, leg: int) -> None:
    satellite = access.satellites[end, flow] = ground.legs.satellite[leg]
    access.leg_ms[end, flow] = ground.legs.delay_ms[leg]
    access.ground_use[end, flow] = ground.loads[end, satellite] / ground.capacities[end, satellite]
    ground.loads[end, satellite] += ground.size


@compiled
def _nearest(ground: Ground, flows: FlowTable, access: Access, piece: IntArray) -> None:
    start, satellite, delay_ms = ground.legs
    for flow in range(len(flows.source)):
        sender, receiver = flows.source[flow], flows.destination[flow]
        least, first, last = np.inf, NONE, NONE
        for up in range(start[sender], start[sender + 1]):
            if not _has_room(ground, 0, satellite[up]):
                continue
            for down in range(start[receiver], start[receiver + 1]):
                if delay_ms[up] + delay_ms[down] >= least:
                    break
                joined = piece[satellite[up]] == piece[satellite[down]]
                if joined and _has_room(ground, 1, satellite[down]):
                    least, first, last = delay_ms[up] + delay_ms[down], up, down
        if least < np.inf:
            _take(ground, access, flow, 0, first)
            _take(ground, access, flow, 1, last)


@compiled
def _shortest(
    ground: Ground,
    flows: FlowTable,
    access: Access,
    search: Search,
    graph: Adjacency,
    costs: Costs,
    anywhere: Corridor,
) -> None:
    start, satellite, delay_ms = ground.legs
    for flow in range(len(flows.source)):
        sender, receiver = flows.source[flow], flows.destination[flow]
        restart(search)
        for up in range(start[sender], start[sender + 1]):
            if _has_room(ground, 0, satellite[up]):
                start_at(search, satellite[up], delay_ms[up])
        for down in range(start[receiver], start[receiver + 1]):
            if _has_room(ground, 1, satellite[down]):
                end_at(search, satellite[down], delay_ms[down])
        first = last = settle(search, graph, costs, anywhere, np.bool_(False))
        if last == NONE:
            continue
        while search.before[first] != NONE:
            first = search.before[first]
        for end, place, chosen in ((0, sender, first), (1, receiver, last)):
            for leg in range(start[place], start[place + 1]):
                if satellite[leg] == chosen:
                    _take(ground, access, flow, end, leg)
