from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.envs.domains.forecast import HOP_COST, ROUNDS, forecast_loads
from tests.support.small_worlds import (
    SQUARE,
    connected_edges,
    hand_flows,
    hand_world,
    working_graph,
)

LINE = [(0, 1), (1, 2)]


def only(source, destination, domains):
    traffic = np.zeros((domains, domains))
    traffic[source, destination] = 7
    return traffic


def late_flows(edges, traffic, reported=0.0, down=(), **rules):
    world = hand_world(edges, traffic, **{"telemetry_delay": 1} | rules)
    flows = hand_flows(world, [(0, 1)], down=down)
    flows.loads[:] = reported
    return flows


def test_live_loads_need_no_forecast():
    flows = hand_flows(hand_world(SQUARE), [(0, 2)], loads=[4, 0, 2, 2])
    assert forecast_loads(flows, 2.0).tolist() == [[4, 0, 2, 2]]


def test_the_report_fades_and_the_demand_since_is_added():
    flows = late_flows(LINE, only(0, 1, 3), [8, 16], steps=3, telemetry_delay=2, load_decay=0.5)
    flows.step[:] = 2
    # Two steps of decay, and three flows in this step and in the one before.
    assert forecast_loads(flows, 2.0)[0] == pytest.approx([8 / 4 + 3 + 3 / 2, 16 / 4])


def test_demand_is_shared_between_equal_paths_and_goes_round_a_failed_edge():
    assert forecast_loads(late_flows(SQUARE, only(0, 2, 4)), 2.0)[0] == pytest.approx([1.5] * 4)
    broken = late_flows(SQUARE, only(0, 2, 4), down=[(1, 2)])
    assert forecast_loads(broken, 2.0)[0] == pytest.approx([0, 3, 0, 3])


@pytest.mark.parametrize(("surging", "factor"), [([2], 1), ([1], 5), ([0, 1], 5)])
def test_a_surge_multiplies_the_demand_of_its_domains_once(surging, factor):
    flows = late_flows(LINE, only(0, 1, 3))
    flows.surging[0, surging] = True
    assert forecast_loads(flows, 2.0)[0] == pytest.approx([3 * factor, 0])


def test_demand_without_a_path_adds_nothing():
    flows = late_flows(LINE, only(0, 2, 3), down=[(1, 2)])
    assert forecast_loads(flows, 2.0).tolist() == [[0, 0]]


def test_demand_crosses_an_edge_whose_price_dwarfs_all_others():
    line = list(pairwise(range(400)))
    flows = late_flows(line, only(0, 399, 400), [0] * 398 + [1e12], load_decay=1)
    assert forecast_loads(flows, 8.0)[0] - flows.loads[0] == pytest.approx([3] * 399, abs=1e-2)


@given(edges=connected_edges(6), seed=st.integers(0, 100))
def test_the_estimate_matches_the_same_rounds_in_networkx(edges, seed):
    rng, graph = np.random.default_rng(seed), working_graph(edges)
    traffic = rng.random((len(graph), len(graph))) * (1 - np.eye(len(graph)))
    reported = 5 * rng.random(len(edges))
    rounds = []
    for _ in range(ROUNDS):
        loads = reported + (np.mean(rounds, axis=0) if rounds else 0)
        cost = ((loads + 0.5) / (loads.mean() + 0.5)) ** 2 + HOP_COST
        nx.set_edge_attributes(graph, dict(zip(edges, cost, strict=True)), "cost")
        rounds.append(np.zeros(len(edges)))
        for (start, end), volume in np.ndenumerate(3 * traffic / traffic.sum()):
            for hop in pairwise(nx.shortest_path(graph, start, end, weight="cost")):
                rounds[-1][edges.index(tuple(sorted(hop)))] += volume
    estimate = forecast_loads(late_flows(edges, traffic, reported, load_decay=1), 2.0)
    assert estimate[0] == pytest.approx(reported + np.mean(rounds, axis=0))
