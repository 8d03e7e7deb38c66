import numpy as np
import pytest

from dtar.envs.domains.episodes import numbered_episode
from dtar.envs.domains.observation import graph_observation
from dtar.envs.domains.pricing import Pricing
from dtar.envs.domains.simulator import Simulator
from dtar.envs.observation import Edge, GlobalFeature, Node
from dtar.routers.domains.heuristics import Dijkstra
from dtar.seeds import Stream
from tests.support.small_worlds import SQUARE, hand_flows, hand_world, small_world


def test_an_observation_worked_by_hand():
    flows = hand_flows(hand_world(SQUARE), [(0, 2)], loads=[4, 0, 2, 2], down=[(2, 3)], size=2)
    seen = {name: rows[0] for name, rows in graph_observation(flows).items()}
    assert seen["edges"][:, Edge.AVAILABLE].tolist() == [1, 1, 1, 0]
    assert seen["edges"][:, Edge.LOAD].tolist() == [2, 0, 1, 1]
    assert seen["edges"][:, Edge.FAILED].tolist() == [0, 0, 0, 1]
    assert seen["nodes"][:, Node.FAULT_SHARE].tolist() == [0, 0, 1, 1]
    assert seen["nodes"][:, Node.LOAD_INDEX].tolist() == [1, 1.5, 1, 0.5]
    assert seen["nodes"][:, Node.HOP_DISTANCE].tolist() == [2, 1, 0, 3]
    assert seen["nodes"][:, Node.COST_TO_GO] == pytest.approx([8 / 3, 1, 0, 3])
    assert seen["network"][
        [GlobalFeature.CV, GlobalFeature.SURGE, GlobalFeature.FAULT]
    ] == pytest.approx([0.5**0.5, 0, 1])


def test_the_exponent_reaches_the_prices_and_the_cost_to_go():
    flows = hand_flows(hand_world(SQUARE), [(0, 2)], loads=[5, 0, 2, 1], size=2)
    seen = graph_observation(flows, Pricing(exponent=2.0, forecast=False))
    assert seen["edges"][0, :, Edge.PRICE] == pytest.approx([4, 1 / 9, 1, 4 / 9])
    assert seen["nodes"][0, :, Node.COST_TO_GO] == pytest.approx([5 / 9, 1, 0, 4 / 9])


def test_a_forecast_changes_the_prices_and_leaves_the_reported_loads():
    traffic = np.zeros((4, 4))
    traffic[0, 1] = 1
    world = hand_world(SQUARE[:3], traffic, telemetry_delay=1, load_decay=0.5)
    flows = hand_flows(world, [(0, 2)], size=2)
    flows.loads[:] = [0, 4, 2]
    seen = graph_observation(flows, Pricing(exponent=1.0, forecast=True))["edges"][0]
    assert seen[:, Edge.LOAD].tolist() == [0, 2, 1]
    assert seen[:, Edge.PRICE] == pytest.approx([4 / 3, 1, 2 / 3])


@pytest.mark.parametrize("forecast", [False, True])
@pytest.mark.parametrize(("delay", "shows"), [(0, True), (3, False)])
def test_a_late_observation_holds_nothing_of_the_present_loads(delay, shows, forecast):
    world = small_world(f"routing.telemetry_delay={delay}")
    simulator = Simulator(world, [numbered_episode(world, Stream.EVALUATION, "normal", 0)] * 2)
    for _ in range(20):
        simulator.send(simulator.rows, Dijkstra().route(simulator.flows(simulator.rows), None))
    simulator.state.loads[1, 0] += 100
    seen = graph_observation(simulator.flows(simulator.rows), Pricing(1.0, forecast))
    for name, (first, second) in seen.items():
        assert np.array_equal(first, second) != shows, name


def test_the_demand_is_the_decayed_load_of_the_unreported_steps_split_evenly():
    traffic = np.zeros((3, 4, 4))
    traffic[0, 0, 2] = traffic[1, 0, 1] = traffic[2, 2, 3] = 7
    rules = {"steps": 3, "flows_per_step": 2, "load_decay": 0.5, "telemetry_delay": 2}
    expected = [[1, 1, 1, 1], [2.5, 0.5, 0.5, 0.5], [1, 0, 0, 2]]
    np.testing.assert_allclose(hand_world(SQUARE, traffic, **rules).unreported_loads, expected)
