from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from dtar.envs.domains.world import build_world
from dtar.evaluation.domains.routed_pick import routed_pick
from dtar.evaluation.domains.satellite_level import SatelliteEpisodes, link_episode_table
from dtar.network.traffic.cities import Demand
from dtar.partition.front import Front
from dtar.routers.domains.heuristics import Dijkstra, MarginalCost
from dtar.seeds import Stream
from tests.support.small_worlds import small_network, small_world

PLANES = np.arange(48) // 8


def on_links(network, labels, router=None):
    routers = {"routed": router or Dijkstra()}
    table = link_episode_table(network, build_world(network, labels), routers, 3)
    return (table[table["router"] == name].reset_index(drop=True) for name in ("routed", "flat"))


def test_flows_are_drawn_from_all_pairs_of_satellites_and_sized_by_the_whole_traffic():
    network = small_network("routing.steps=2", "routing.flows_per_step=1000")
    drawn = SatelliteEpisodes(network, Stream.EVALUATION, range(20))
    totals = np.array([matrix.sum() for matrix in network.traffic.matrices])
    assert drawn.size == pytest.approx((totals / totals.mean()).repeat(1000))
    for step, matrix in enumerate(network.traffic.matrices):
        counts, now = np.zeros((48, 48)), drawn.step == step
        np.add.at(counts, (drawn.source[:, now], drawn.destination[:, now]), 1)
        np.testing.assert_allclose(counts / 20_000, matrix.toarray() / totals[step], atol=0.008)
        assert not counts[matrix.toarray() == 0].any()


def test_flat_gives_the_delays_and_loads_of_networkxs_shortest_paths():
    # An uneven grid and phasing leave no two paths of one length.
    network = small_network("constellation={planes: 5, per_plane: 7, phasing: 2}")
    drawn = SatelliteEpisodes(network, Stream.EVALUATION, range(1))
    graph, delays_ms, peaks = nx.Graph(), [], []
    graph.add_edges_from(network.constellation.links.tolist(), load=0)
    for step in range(30):
        positions = network.constellation.positions_km(600 * step)
        for a, b, link in graph.edges(data=True):
            link["weight"] = np.linalg.norm(positions[a] - positions[b]) / 299.792458
            link["load"] *= 0.95
        for flow in np.flatnonzero(drawn.step == step):
            ends = drawn.source[0, flow], drawn.destination[0, flow]
            delay_ms, path = nx.single_source_dijkstra(graph, *ends)
            delays_ms.append(delay_ms)
            for hop in pairwise(path):
                graph.edges[hop]["load"] += drawn.size[flow]
        peaks.append(max(load for _, _, load in graph.edges(data="load")))
    assert drawn.flat_metrics().iloc[0].to_dict() == pytest.approx(
        {
            "episode": 0,
            "path_delay_ms": np.mean(delays_ms),
            "stretch": 1,
            "link_peak_load": np.mean(peaks),
            "success_rate": 1,
        }
    )


def test_the_episodes_are_the_same_under_any_partition():
    in_blocks, flat = on_links(small_network(), small_world().graph.labels)
    in_planes, flat_again = on_links(small_network(), PLANES)
    pd.testing.assert_frame_equal(flat, flat_again)
    assert not in_blocks.equals(in_planes)
    for routed in (in_blocks, in_planes):
        assert (routed["success_rate"] == 1).all() and (routed["stretch"] > 1).all()
        assert (routed["path_delay_ms"] > flat["path_delay_ms"]).all()


def test_a_flow_beyond_the_hop_budget_is_dropped_and_one_within_a_domain_is_not():
    network = small_network("routing.max_hops=1")
    drawn = SatelliteEpisodes(network, Stream.EVALUATION, range(3))
    apart = (PLANES[drawn.source] - PLANES[drawn.destination]) % 6
    routed, flat = on_links(network, PLANES)
    assert routed["success_rate"].tolist() == pytest.approx(np.isin(apart, [0, 1, 5]).mean(axis=1))
    assert (routed["success_rate"] < 1).all() and (flat["success_rate"] == 1).all()


def test_minding_the_load_of_border_links_lowers_the_peak():
    peaks = [
        next(on_links(small_network("traffic.motion=frozen", weight), PLANES))["link_peak_load"]
        for weight in ("routing.border_load_weight=0", "routing.border_load_weight=1")
    ]
    assert peaks[1].mean() < peaks[0].mean()


def test_loads_decay_through_steps_with_no_traffic():
    cities = small_network().cities.names
    demand = Demand(*np.array([[cities.index("London")], [cities.index("Tokyo")], [1], [1]]))
    rules = "routing={steps: 4, flows_per_step: 1, load_decay: 0.5}"
    network = replace(small_network(rules), demand=demand)
    for figures in on_links(network, PLANES, MarginalCost()):
        assert figures["link_peak_load"].tolist() == pytest.approx([(0 + 4 + 2 + 1) / 4] * 3)


def test_the_routed_pick_puts_delivery_first():
    network = small_network("routing.max_hops=1", "partition.pick_episodes=2")
    # Two domains are always one hop apart. Six planes drop flows, and so carry less load.
    front = Front(np.array([PLANES, PLANES // 3, PLANES]), np.ones((3, 3)))
    assert routed_pick(network, front) == 1


def test_the_forecast_expects_only_the_flows_that_cross_domains():
    rules = "routing.telemetry_delay=1", "routing.steps=2", "routing.flows_per_step=500"
    expected, sent = {}, np.zeros(2)

    class Noting(Dijkstra):
        def route(self, flows, rng):
            step = flows.step[0]
            expected[step] = flows.world.unreported_demand[step].sum(where=~np.eye(6, dtype=bool))
            sent[step] += flows.size.sum() / 10
            return super().route(flows, rng)

    link_episode_table(small_network(*rules), small_world(*rules), {"noting": Noting()}, 10)
    assert list(expected.values()) == pytest.approx(sent, rel=0.03)
