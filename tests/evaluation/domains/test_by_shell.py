import numpy as np
import pytest

from dtar.config.schema import Config
from dtar.envs.domains.observation import graph_observation, observation_space
from dtar.evaluation.domains.by_shell import shell_metrics
from dtar.evaluation.domains.rollout import play
from dtar.routers.registry import untrained_router
from tests.support.small_worlds import hand_episode, hand_flows, hand_world

# A path of three domains, and a pair.
TWO_SHELLS = [(0, 1), (1, 2), (3, 4)]
TRAFFIC = np.zeros((5, 5))
TRAFFIC[0, 2] = TRAFFIC[3, 4] = 1


def test_each_shell_is_measured_on_its_own_flows_and_edges():
    world = hand_world(TWO_SHELLS, TRAFFIC, steps=2, load_decay=0.5)
    flows = [(0, 0, 2, 2), (0, 3, 4, 1), (1, 0, 1, 2), (1, 3, 4, 9)]
    episode = hand_episode(world, flows, down=[(1, 3, 4)])
    played = play(
        world, [episode], "ecmp", untrained_router("ecmp", Config()), np.random.default_rng(0)
    )
    table = shell_metrics(played, range(7, 8))
    # The first shell's loads are (2, 2) and then (3, 1), and the second's 1 and then 0.5.
    columns = ["episode", "shell", "flows", "cv", "peak_load", "hops", "success_rate"]
    assert table[columns].values.tolist() == [
        pytest.approx([7, 0, 2, 0.25, 2.5, 1.5, 1]),
        pytest.approx([7, 1, 2, 0, 0.75, 1, 0.5]),
    ]


def test_another_shell_leaves_the_observation_finite_and_small():
    world = hand_world(TWO_SHELLS, TRAFFIC)
    nodes = graph_observation(hand_flows(world, [(0, 2)]))["nodes"][0]
    assert nodes in observation_space(world)["nodes"]
    assert nodes.max() < 10
    assert world.unreported_loads.tolist() == [[1.5, 1.5, 1.5]]
