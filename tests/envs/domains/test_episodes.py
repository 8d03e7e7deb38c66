from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from dtar.envs.domains.episodes import draw_episode, numbered_episode
from dtar.errors import InputError
from dtar.seeds import Stream
from tests.support.small_worlds import (
    SQUARE,
    connected_edges,
    hand_world,
    small_network,
    small_world,
    working_graph,
)

TRAFFIC = np.array([[50, 1, 0, 3], [2, 0, 0, 0], [0, 0, 0, 4], [0, 0, 0, 9]])
CROSSING = TRAFFIC * (1 - np.eye(4))


def drawn(world, scenario, seed=0):
    return draw_episode(world, scenario, np.random.default_rng(seed))


def pair_shares(episode, flows):
    counts = np.bincount(4 * episode.source[flows] + episode.destination[flows], minlength=16)
    return counts.reshape(4, 4) / counts.sum()


def test_flows_are_drawn_between_domains_in_proportion_to_traffic():
    episode = drawn(hand_world(SQUARE, TRAFFIC, steps=20, flows_per_step=1000), "normal")
    shares = pair_shares(episode, slice(None))
    np.testing.assert_allclose(shares, CROSSING / 10, atol=0.015)
    assert not shares[CROSSING == 0].any()
    assert not episode.failed.any() and not episode.surging.any()


def test_a_flows_size_is_its_steps_crossing_traffic_over_the_mean():
    traffic = [TRAFFIC, np.eye(4), 3 * TRAFFIC, 0 * TRAFFIC]
    episode = drawn(hand_world(SQUARE, traffic, steps=4, flows_per_step=2), "normal")
    assert episode.step.tolist() == [0, 0, 2, 2]
    assert episode.size == pytest.approx([1, 1, 3, 3])


def test_a_domains_load_is_what_it_sends_and_receives_over_the_mean():
    episode = drawn(hand_world(SQUARE, TRAFFIC), "normal")
    assert episode.domain_load[0] == pytest.approx(np.array([106, 3, 4, 25]) / 34.5)


def test_a_surge_multiplies_the_traffic_of_one_edges_domains_for_a_third_of_the_day():
    world, hotspots, starts = hand_world(SQUARE, TRAFFIC, steps=12, flows_per_step=1000), [], []
    for seed in range(20):
        episode = drawn(world, "surge", seed)
        steps, hotspot = (np.flatnonzero(episode.surging.any(axis)) for axis in (1, 0))
        assert steps.tolist() == list(range(steps[0], steps[0] + 4))
        touched = np.isin(range(4), hotspot)
        surged = CROSSING * np.where(touched[:, None] | touched, 5, 1)
        during = np.isin(episode.step, steps)
        np.testing.assert_allclose(episode.size, np.where(during, surged.sum() / 10, 1))
        np.testing.assert_allclose(pair_shares(episode, during), surged / surged.sum(), atol=0.03)
        hotspots.append(tuple(hotspot))
        starts.append(steps[0])
    assert set(hotspots) == set(SQUARE)
    assert len(set(starts)) > 4


@given(connected_edges())
def test_faults_never_split_the_domain_graph(edges):
    world = hand_world(edges, steps=8, fault_probability=0.8, recovery_probability=0.4)
    for failed in drawn(world, "fault").failed:
        assert nx.is_connected(working_graph(edges, world.graph.edges[failed].tolist()))


def test_edges_fail_and_recover_at_their_own_rates():
    edges = list(nx.complete_graph(12).edges)
    world = hand_world(edges, steps=1000, fault_probability=0.03, recovery_probability=0.1)
    failed = drawn(world, "fault").failed
    before, after = failed[:-1], failed[1:]
    assert after[~before].mean() == pytest.approx(0.03, rel=0.1)
    assert (~after[before]).mean() == pytest.approx(0.1, rel=0.1)


def test_the_fault_share_counts_the_satellites_that_have_a_failed_link():
    world = small_world()
    labels, episode = world.graph.labels, drawn(world, "fault")
    assert episode.failed.any()
    for failed, shares in zip(episode.failed, episode.fault_share, strict=True):
        down = world.graph.edges[failed].tolist()
        hit = [link for link in world.graph.links if sorted(labels[link]) in down]
        is_hit = np.isin(range(len(labels)), hit)
        assert shares == pytest.approx([is_hit[labels == domain].mean() for domain in range(6)])


def test_an_episode_follows_from_its_seed_stream_scenario_and_number_alone():
    def flows(world, stream=Stream.EVALUATION, scenario="fault", number=3):
        episode = numbered_episode(world, stream, scenario, number)
        return episode.source.tolist(), episode.destination.tolist(), episode.failed.tolist()

    world = small_world()
    assert flows(world) == flows(small_world("routing.telemetry_delay=5"))
    for other in (
        flows(replace(world, seed=1)),
        flows(world, stream=Stream.TRAINING),
        flows(world, scenario="normal"),
        flows(world, number=4),
    ):
        assert other[0] != flows(world)[0]


def test_a_worlds_traffic_is_the_satellites_summed_by_domain():
    world, expected = small_world(), np.zeros((6, 6))
    for (a, b), volume in np.ndenumerate(small_network().traffic.matrices[7].toarray()):
        expected[world.graph.labels[a], world.graph.labels[b]] += volume
    np.testing.assert_allclose(world.traffic[7], expected)


def test_a_world_with_nothing_to_route_says_why():
    with pytest.raises(InputError, match="No traffic passes between domains"):
        hand_world(SQUARE, np.eye(4)).check_routable()
    with pytest.raises(InputError, match=r"routing\.max_hops is 1.*at least 2"):
        hand_world(SQUARE, np.eye(4, k=2), max_hops=1).check_routable()
