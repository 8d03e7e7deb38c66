"""A ring of four satellites, each a domain. Two flows of 60 Gbit/s go from 0 to 2."""

import numpy as np
import pytest

from dtar.config.sections.training import RewardConfig
from dtar.envs.links.observation import report_observation
from dtar.envs.links.training import HopByHop, TrainingLinks, mean_of_the_others
from tests.support.hand_links import hand_maker, hand_snapshot

LINKS, DELAYS_MS = [(0, 1), (0, 3), (1, 2), (2, 3)], np.array([10.0, 30, 10, 10])


def ring_episode(widenings=0, loss_ms=0, read_ms=0):
    snapshot = hand_snapshot(LINKS, [(0, 2)] * 2, 60.0, DELAYS_MS)
    links, reward = (
        hand_maker(LINKS, range(4), widenings=widenings).links,
        RewardConfig(
            congestion_ms=100, widening_ms=50, exponent=4, loss_ms=loss_ms, read_ms=read_ms
        ),
    )
    return HopByHop(TrainingLinks(links.snapshots, links.graph, reward), snapshot, 2, lanes=1)


def take(episode, *domains):
    for domain in domains:
        episode.move(np.array([domain]))
    return episode


def test_the_second_flow_observes_the_report_of_the_first():
    episode = take(ring_episode(), 1, 2, 3)
    seen = report_observation(episode.summaries) | episode.seen
    loaded = [10, 100 * 0.6**4, 0.6, 1]
    short, long = [10, 0, 0, 1], [30, 0, 0, 1]

    assert seen["arcs"][0] == pytest.approx(
        np.array([loaded, short, long, long, loaded, short, short, short])
    )
    assert seen["domains"][0, :, :2] == pytest.approx(
        np.array([[1.2, 0], [0, 0], [0, 1.2], [0, 0]])
    )
    assert seen["network"][0] == pytest.approx([0.5, 1.2 / 4**0.5])
    assert not seen["ends"].any()
    assert seen["flow"].tolist() == [[3, 2, 1]]
    assert seen["visited"].tolist() == [[1, 0, 0, 1]]
    assert seen["action_mask"].tolist() == [[0, 0, 1, 0]]


@pytest.mark.parametrize(
    ("second", "rewards", "carried_gbps"),
    [
        # Each used link costs 12.96 ms more, so the long way is dearer by its 20 ms of delay.
        ((3, 2), [0, 0, 0, -20], 120),
        # Two links are asked for 120%: 2 × (10 + 100 + 4 × 20) ms, where the long way costs 40.
        ((1, 2), [0, -340, 0, -340], 60),
        # A masked hop drops the flow. The first could have gone the long way for 5.92 ms less.
        ((2,), [0, -5.92, -1000], 60),
    ],
)
def test_a_flow_is_charged_at_the_final_prices(second, rewards, carried_gbps):
    episode = take(ring_episode(), 1, 2, *second)
    results = episode.results()

    assert episode.over
    assert results["flow_rewards"][0] == pytest.approx(rewards)
    assert results["flow_ends"][0].nonzero()[0].tolist() == [1, len(rewards) - 1]
    assert (results["carried_gbps"], results["routed_gbps"]) == (carried_gbps, 120)


def test_a_flow_pays_for_the_widening_that_saved_it():
    results = take(ring_episode(widenings=1), 1, 2, 1, 2).results()

    assert results["flow_rewards"][0] == pytest.approx([0, 0, 0, -20 - 50])
    assert results["carried_gbps"] == 120


def test_a_flow_pays_for_its_loss_and_for_the_arcs_that_were_read():
    results = take(ring_episode(loss_ms=7, read_ms=0.5), 1, 2, 1, 2).results()

    assert results["flow_rewards"][0] == pytest.approx([0, -340 - 3, 0, -340 - 3 - 7])


def test_a_baseline_leaves_out_the_flows_own_reward():
    baselines = mean_of_the_others(np.array([1.0, 3, 8]), np.array([7, 7, 2]))

    assert baselines == pytest.approx([(3 + 4) / 2, (1 + 4) / 2, 4])
