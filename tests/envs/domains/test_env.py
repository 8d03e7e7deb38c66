import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.sections.training import RewardConfig
from dtar.envs.domains.env import RoutingEnv
from dtar.errors import InputError
from tests.support.small_worlds import SQUARE, hand_world, small_world

PAPER_WEIGHTS = {"direction": 0.3, "hop_penalty": 0.1, "arrival": 2, "failure": 5, "load": 0}


def square_env(max_hops=9, flows=1, **weights):
    """Every flow goes from 0 to 2, across the square, and has size 1."""
    traffic = np.zeros((4, 4))
    traffic[0, 2] = 1
    world = hand_world(SQUARE, traffic, max_hops=max_hops, flows_per_step=flows)
    env = RoutingEnv(scenario="normal", _setting=(world, RewardConfig(**PAPER_WEIGHTS | weights)))
    env.reset(seed=0)
    return env


def rewards(env, actions):
    return [env.step(action)[1] for action in actions]


def test_the_registered_environment_is_the_papers_and_passes_the_checker():
    env = gymnasium.make("dtar.envs:DTAR-Routing-v0")
    assert env.action_space == gymnasium.spaces.Discrete(18)
    assert env.unwrapped.graph.sizes.tolist() == [16] * 18
    check_env(env.unwrapped)


def test_the_reward_is_the_papers_equation():
    nearer, farther, arrival = 0.3 - 0.1, -0.3 - 0.1, 2 - 0.1 * 4
    expected = [nearer, farther, nearer, nearer + arrival]
    assert rewards(square_env(), [1, 0, 3, 2]) == pytest.approx(expected)


@pytest.mark.parametrize("exponent", [1, 2])
def test_the_load_term_charges_for_the_relative_load_of_the_edge_taken(exponent):
    actions = [1, 2, 1, 0, 3]
    free = rewards(square_env(flows=2), actions)
    charged = rewards(square_env(flows=2, load=0.5, load_exponent=exponent), actions)
    # The second flow meets loads 1 0 1 0, and an edge costs (W + ½) / (mean W + ½).
    prices = np.array([1, 1, 1.5, 1.5, 0.5])
    assert np.subtract(free, charged) == pytest.approx(0.5 * prices**exponent)


@pytest.mark.parametrize("actions", [[2], [0], [1, 0]], ids=["no edge", "itself", "too far"])
def test_a_masked_action_drops_the_flow_with_the_penalty_and_the_day_goes_on(actions):
    env = square_env(max_hops=2, flows=2, load=0.5)
    rewards(env, actions[:-1])
    assert not env.action_masks()[actions[-1]]
    observation, reward, terminated, truncated, _ = env.step(actions[-1])
    assert reward == pytest.approx(-0.1 - 5)
    assert not terminated and not truncated
    assert observation["flow"].tolist() == [0, 2, 0]
    assert not observation["edges"][:, 1].any()


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_an_episode_is_one_day_of_observations_within_their_space(scenario):
    env = RoutingEnv(scenario=scenario, _setting=(small_world(), RewardConfig()))
    (observation, _), terminated, flows = env.reset(seed=1), False, 0
    rng = np.random.default_rng(0)
    while not terminated:
        assert env.action_masks().tolist() == observation["action_mask"].astype(bool).tolist()
        flows += observation["flow"][2] == 0
        observation, _, terminated, _, _ = env.step(rng.choice(np.flatnonzero(env.action_masks())))
        assert observation in env.observation_space
    assert flows == 30 * 3
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_a_flow_with_no_allowed_first_hop_is_dropped_without_a_decision():
    world = hand_world(SQUARE, max_hops=1, flows_per_step=60)
    env = RoutingEnv(scenario="normal", _setting=(world, RewardConfig(**PAPER_WEIGHTS)))
    (observation, _), terminated, earned = env.reset(seed=0), False, []
    while not terminated:
        observation, reward, terminated, _, _ = env.step(observation["flow"][1])
        earned.append(reward)
    assert 25 < len(earned) < 55
    assert earned == pytest.approx([0.3 - 0.1 + 2 - 0.1] * len(earned))


def test_each_day_draws_its_own_scenario():
    days = RoutingEnv(_setting=(small_world(), RewardConfig())).days(150, 0).simulator.episodes
    surges, faults = days.surging.any(axis=(1, 2)), days.failed.any(axis=(1, 2))
    assert not (surges & faults).any()
    assert [surges.mean(), faults.mean()] == pytest.approx([1 / 3, 1 / 3], abs=0.12)


def test_an_unknown_scenario_or_action_is_named():
    with pytest.raises(InputError, match="storm"):
        RoutingEnv(scenario="storm")
    for action in (-1, 4):
        with pytest.raises(InputError, match=f"action {action} is no domain"):
            square_env().step(action)
