from collections import Counter
from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.config.schema import Config
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.routers.registry import untrained_router
from tests.support.small_worlds import (
    SQUARE,
    connected_edges,
    hand_flows,
    hand_world,
    small_world,
    unpadded,
    working_graph,
)

SIZE = 0.7
# What each router minimises, from the loads on a path's edges. Earlier entries come first.
AIMS = {
    "dijkstra": lambda loads: [len(loads)],
    "dijkstra-static": lambda loads: [len(loads)],
    "ecmp": lambda loads: [len(loads)],
    "least-loaded": lambda loads: [len(loads), sum(loads)],
    "marginal-cost": lambda loads: [sum((load + SIZE) ** 2 - load**2 for load in loads)],
}


@pytest.mark.parametrize("name", AIMS)
@given(edges=connected_edges(6), max_hops=st.integers(1, 6), data=st.data())
def test_a_router_takes_the_best_of_all_paths_within_the_budget(name, edges, max_hops, data):
    down = data.draw(st.lists(st.sampled_from(edges), unique=True, max_size=3))
    loads = {edge: data.draw(st.sampled_from([0, 0.25, 1, 3, 40])) for edge in edges}
    graph = working_graph(edges, [] if name == "dijkstra-static" else down)
    pairs = list(permutations(graph, 2))
    flows = hand_flows(hand_world(edges, max_hops=max_hops), pairs, [*loads.values()], down, SIZE)

    def aim(path):
        return AIMS[name]([loads[min(hop), max(hop)] for hop in pairwise(path)])

    paths = untrained_router(name, Config()).route(flows, np.random.default_rng(0))
    for (source, destination), path in zip(pairs, map(unpadded, paths), strict=True):
        possible = list(nx.all_simple_paths(graph, source, destination, cutoff=max_hops))
        if possible:
            assert path in possible
            assert aim(path) == pytest.approx(min(map(aim, possible)))
        else:
            assert path == [source]


def test_ecmp_splits_evenly_at_each_hop():
    edges = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 4), (3, 5), (4, 5)]
    flows = hand_flows(hand_world(edges), [(0, 5)] * 2000)
    paths = untrained_router("ecmp", Config()).route(flows, np.random.default_rng(0))
    assert Counter(tuple(unpadded(path)) for path in paths) == pytest.approx(
        {(0, 1, 3, 5): 500, (0, 1, 4, 5): 500, (0, 2, 4, 5): 1000}, abs=70
    )


def test_forecast_cost_takes_two_middling_edges_over_one_busy_one():
    flows = hand_flows(hand_world(SQUARE), [(0, 2)], loads=[9, 5, 0, 5])
    paths = {
        name: unpadded(untrained_router(name, Config()).route(flows, np.random.default_rng(0))[0])
        for name in ("marginal-cost", "forecast-cost")
    }
    assert paths == {"marginal-cost": [0, 1, 2], "forecast-cost": [0, 3, 2]}


def test_forecast_cost_spreads_over_equal_paths_only_on_late_loads():
    def taken(delay):
        world = hand_world(SQUARE, np.zeros((4, 4)) + np.eye(4, k=2) + 1e-9, telemetry_delay=delay)
        paths = untrained_router("forecast-cost", Config()).route(
            hand_flows(world, [(0, 2)] * 200), np.random.default_rng(0)
        )
        return {tuple(unpadded(path)) for path in paths}

    assert (taken(0), taken(1)) == ({(0, 1, 2)}, {(0, 1, 2), (0, 3, 2)})


def test_on_late_loads_forecast_cost_delivers_as_much_as_marginal_cost_with_a_lower_peak():
    routers = {
        name: untrained_router(name, Config()) for name in ("marginal-cost", "forecast-cost")
    }
    rows = evaluate_routers(small_world("routing.telemetry_delay=5"), routers, 16).episodes
    greedy, forecast = (rows[rows["router"] == name] for name in routers)
    assert forecast["success_rate"].tolist() == greedy["success_rate"].tolist()
    assert forecast["peak_load"].mean() < greedy["peak_load"].mean()
