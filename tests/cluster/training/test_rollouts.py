from collections import defaultdict

import numpy as np
import pytest
import torch
from gymnasium.spaces import unflatten
from ray.rllib.models.preprocessors import get_preprocessor

from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.trainer import Trainer
from dtar.envs.domains.observation import graph_observation, hop_observation, observation_space
from dtar.envs.domains.vector_env import VectorEnv
from dtar.envs.observation import Edge
from tests.support.small_worlds import small_network, small_world

GAMMA, LAMBDA = 0.9, 0.8
# Days of nine flows, so that several end within a batch.
SHORT_DAYS = (
    "routing.steps=3",
    "routing.fault_probability=0.3",
    f"train={{workers: 0, envs: 3, batch: 240, gamma: {GAMMA}, gae_lambda: {LAMBDA}}}",
)
HORIZONS = pytest.mark.parametrize("horizon", ["flow", "day"])


@pytest.fixture(scope="module", autouse=True)
def ray_running():
    with ray_session(None, None):
        yield


def trainer_for(*overrides):
    config = small_network(*SHORT_DAYS, *overrides).config
    return Trainer(small_world(*SHORT_DAYS), config)


def awaited(days):
    """The observation of each day that awaits a decision."""
    walk = days.walk
    rows = {name: part[walk.moving] for name, part in graph_observation(walk.flows).items()}
    rows |= hop_observation(walk)
    return {day: {name: rows[name][row] for name in rows} for row, day in enumerate(walk.moving)}


class Witness:
    """Notes every hop of each day, and where its flows and the day itself end."""

    def __init__(self, monkeypatch):
        self.hops, self.following = defaultdict(list), {}
        hop, next_flows = VectorEnv.hop, VectorEnv.next_flows

        def noted_hop(days, actions):
            seen, rewards = awaited(days), hop(days, actions)
            for day, action, reward in zip(seen, actions, rewards, strict=True):
                ends = {"flow": day not in days.walk.moving, "day": False}
                self.hops[day].append(
                    {"seen": seen[day], "action": action, "reward": reward} | ends
                )
            return rewards

        def noted_next_flows(days):
            last = days.simulator.state.flow == days.simulator.flows_per_episode - 1
            for day in np.flatnonzero(last):
                self.hops[day][-1]["day"] = True
            ended = next_flows(days)
            self.following = awaited(days)
            return ended

        monkeypatch.setattr(VectorEnv, "hop", noted_hop)
        monkeypatch.setattr(VectorEnv, "next_flows", noted_next_flows)


def judged(policy, observations):
    batch = {name: np.stack([seen[name] for seen in observations]) for name in observations[0]}
    with torch.no_grad():
        logits, values = policy({name: torch.tensor(rows) for name, rows in batch.items()})
    return logits.log_softmax(1).numpy(), values.numpy()


def plain_advantages(rewards, values, ends):
    """The sum that defines GAE. `values` has one more entry, for the state after the last hop."""
    estimates = np.zeros(len(rewards))
    for first in range(len(rewards)):
        for hop in range(first, len(rewards)):
            surprise = rewards[hop] + (0 if ends[hop] else GAMMA * values[hop + 1]) - values[hop]
            estimates[first] += (GAMMA * LAMBDA) ** (hop - first) * surprise
            if ends[hop]:
                break
    return estimates


@HORIZONS
def test_the_batched_worker_gives_what_rllib_and_a_plain_gae_would(horizon, monkeypatch):
    with trainer_for(f"train.horizon={horizon}") as trainer:
        trainer.iterate()
        witness = Witness(monkeypatch)
        batch, policy = trainer.algorithm.env_runner.sample(), trainer.policy
    space, expected = observation_space(small_world(*SHORT_DAYS)), defaultdict(list)
    flattener = get_preprocessor(space)(space)
    assert len(witness.hops) == 3 and batch.count >= 240
    for day, hops in sorted(witness.hops.items()):
        seen, actions, rewards, ends = (
            [hop[name] for hop in hops] for name in ("seen", "action", "reward", horizon)
        )
        assert any(ends[:-1])
        chances, values = judged(policy, [*seen, witness.following[day]])
        estimates = plain_advantages(rewards, values, ends)
        expected["obs"] += map(flattener.transform, seen)
        expected["actions"] += actions
        expected["rewards"] += rewards
        expected["action_logp"] += list(chances[range(len(hops)), actions])
        expected["advantages"] += list(estimates)
        expected["value_targets"] += list(estimates + values[:-1])
    for name, column in expected.items():
        np.testing.assert_allclose(batch[name], column, atol=1e-4, rtol=1e-4, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("fast", [True, False])
def test_both_samplers_show_the_agent_the_prices_that_it_asked_for(fast):
    late = "routing.telemetry_delay=5"
    config = small_network(*SHORT_DAYS, late, "agent.forecast=true", f"train.fast={fast}").config
    world = small_world(*SHORT_DAYS, late)
    with Trainer(world, config) as trainer:
        sampled = trainer.algorithm.env_runner.sample().as_multi_agent()["default_policy"]
    edges = unflatten(observation_space(world), sampled["obs"][0])["edges"]
    # These days end before their first report, so only a forecast tells one edge from another.
    assert not edges[:, Edge.LOAD].any()
    assert edges[:, Edge.PRICE].min() < 1 < edges[:, Edge.PRICE].max()


@pytest.mark.slow
@HORIZONS
def test_rllibs_own_sampling_ends_returns_at_the_same_places(horizon):
    with trainer_for(f"train.horizon={horizon}", "train.fast=false") as trainer:
        sampled, policy = trainer.algorithm.env_runner.sample(), trainer.policy
    space = observation_space(small_world(*SHORT_DAYS))
    starts = np.cumsum([np.prod(part.shape) for part in space.values()])[:-1]

    def unflattened(row):
        pieces = zip(space.items(), np.split(row, starts), strict=True)
        return {name: piece.reshape(part.shape) for (name, part), piece in pieces}

    days = sampled.as_multi_agent()["default_policy"].split_by_episode()
    assert {bool(day["terminateds"][-1]) for day in days} == {True, False}
    for day in days:
        seen = [unflattened(row) for row in [*day["obs"], day["new_obs"][-1]]]
        arrivals = [one["flow"][1] for one in seen[:-1]] == day["actions"]
        ends = arrivals if horizon == "flow" else day["terminateds"]
        expected = plain_advantages(day["rewards"], judged(policy, seen)[1], ends)
        np.testing.assert_allclose(day["advantages"], expected, atol=1e-4, rtol=1e-4)
