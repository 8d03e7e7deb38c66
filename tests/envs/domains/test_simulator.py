import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.domains.episodes import numbered_episode
from dtar.envs.domains.simulator import Simulator
from dtar.evaluation.domains.metrics import episode_metrics
from dtar.evaluation.domains.rollout import play
from dtar.routers.domains.heuristics import MarginalCost, StaticDijkstra
from dtar.seeds import Stream
from tests.support.plain_simulator import replay
from tests.support.small_worlds import (
    SQUARE,
    connected_edges,
    hand_episode,
    hand_world,
    small_world,
    unpadded,
)


class Wanderer:
    """Walks at random, so it loops, stops short, crosses failed edges and overruns the budget."""

    def route(self, flows, rng):
        graph = nx.Graph(flows.world.graph.edges.tolist())
        paths = np.full((len(flows), flows.world.max_hops + 3), -1)
        paths[:, 0] = flows.source
        for path, destination in zip(paths, flows.destination, strict=True):
            for hop in range(1, len(path)):
                if path[hop - 1] == destination or rng.random() < 0.05:
                    break
                path[hop] = rng.choice(list(graph[path[hop - 1]]))
        return paths


class Recorded:
    def __init__(self, router):
        self.router, self.told = router, []

    def route(self, flows, rng):
        self.told.append(flows)
        return self.router.route(flows, rng)


def compare_with_plain_simulator(world, scenario, router):
    """Returns the success rates, once the two simulators are found to agree."""
    episodes = [numbered_episode(world, Stream.EVALUATION, scenario, number) for number in (0, 1)]
    recorded = Recorded(router)
    played = play(world, episodes, "recorded", recorded, np.random.default_rng(0))
    fast, edges = episode_metrics(played.simulator), list(map(tuple, world.graph.edges.tolist()))
    for row, episode in enumerate(episodes):
        paths = [unpadded(sent[row]) for sent in played.paths]
        known, slow = replay(edges, world.rules, episode, paths)
        for name in ("loads", "distance"):
            told = [getattr(flows, name)[row] for flows in recorded.told]
            np.testing.assert_allclose(told, [flow[name] for flow in known], err_msg=name)
        assert {name: fast[name][row] for name in slow} == pytest.approx(slow, nan_ok=True)
    return fast["success_rate"]


@given(
    edges=connected_edges(),
    busy=st.lists(st.booleans(), min_size=1, max_size=10).filter(any),
    scenario=st.sampled_from([*SCENARIOS]),
    rules=st.fixed_dictionaries(
        {
            "flows_per_step": st.integers(1, 3),
            "max_hops": st.integers(1, 5),
            "telemetry_delay": st.integers(0, 4),
            "load_decay": st.sampled_from([0, 0.5, 0.95, 1]),
        }
    ),
)
def test_any_day_agrees_with_the_plain_simulator(edges, busy, scenario, rules):
    domains = np.max(edges) + 1
    traffic = np.random.default_rng(0).random((len(busy), domains, domains))
    traffic[np.logical_not(busy)] = 0
    world = hand_world(
        edges, traffic, steps=len(busy), fault_probability=0.3, recovery_probability=0.2, **rules
    )
    compare_with_plain_simulator(world, scenario, Wanderer())


@pytest.mark.parametrize("delay", [0, 1, 5])
def test_a_constellations_day_of_faults_agrees_with_the_plain_simulator(delay):
    world = small_world(f"routing.telemetry_delay={delay}")
    assert (compare_with_plain_simulator(world, "fault", MarginalCost()) == 1).all()
    assert (compare_with_plain_simulator(world, "fault", StaticDijkstra()) < 1).all()


def test_the_metrics_of_a_day_worked_by_hand():
    world = hand_world(SQUARE, steps=4, load_decay=0.5)
    flows = [(1, 0, 2, 2), (1, 0, 1, 2), (3, 2, 3, 8), (3, 0, 3, 1)]
    simulator = Simulator(world, [hand_episode(world, flows, down=[(3, 2, 3)])])
    for path in ([0, 1, 2], [0, 1], [2, 3], [0, 3]):
        simulator.send(simulator.rows, np.array([path]))
    # The loads after each step are 0 0 0 0, then 4 0 2 0, then 2 0 1 0, then 1 1 ½ 0.
    assert {name: value[0] for name, value in episode_metrics(simulator).items()} == pytest.approx(
        {
            "cv": (0 + 11**0.5 / 3 + 11**0.5 / 3 + 11**0.5 / 5) / 4,
            "peak_load": (0 + 4 + 2 + 1) / 4,
            "hops": 4 / 3,
            "delay_ms": 40 / 3,
            "success_rate": 0.75,
            "loss_rate": 0.25,
        }
    )


def test_a_restarted_day_keeps_nothing_and_leaves_the_others_alone():
    world = hand_world(SQUARE, steps=2, telemetry_delay=1)
    episode = hand_episode(world, [(0, 0, 1, 2), (1, 0, 1, 2)])
    simulator = Simulator(world, [episode, episode])
    simulator.send(simulator.rows, np.array([[0, 1], [0, 1]]))
    simulator.restart(0, hand_episode(world, [(1, 2, 3, 1), (1, 2, 3, 1)]))
    flows = simulator.flows(simulator.rows)
    assert flows.source.tolist() == [2, 0]
    assert flows.loads.tolist() == [[0, 0, 0, 0], [2, 0, 0, 0]]
