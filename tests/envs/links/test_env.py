from dataclasses import fields

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import dtar
from dtar.envs import LINKS_ENV_ID
from dtar.envs.links.episode import LinkWorld
from dtar.envs.links.observation import REPORTED
from dtar.envs.links.summaries import Summaries
from dtar.errors import InputError
from dtar.evaluation.links.throughput import throughput_table
from dtar.routers.links.summary_cost import SummaryCost
from tests.support.commands import SMALL_LINKS
from tests.support.small_worlds import small_steps


def link_world(*overrides):
    steps = small_steps(*SMALL_LINKS, *overrides)
    return LinkWorld(steps.snapshots, steps.graph, 100.0)


def lowest_allowed(seen):
    return seen["action_mask"].argmax(axis=-1)


def play(env, seed):
    (seen, info), rewards = env.reset(seed=seed), []
    while not info:
        seen, reward, over, cut, info = env.step(lowest_allowed(seen))
        rewards.append(reward)
    assert np.all(over) and not np.any(cut)
    return np.array(rewards), info


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_check(finished_run):
    check_env(gymnasium.make(f"dtar.envs:{LINKS_ENV_ID}", run=finished_run).unwrapped)


def test_the_last_step_pays_for_every_flow():
    env = gymnasium.make(LINKS_ENV_ID, scenario="fault", _world=link_world())
    rewards, info = play(env, 0)

    assert not rewards[:-1].any()
    assert rewards[-1] == pytest.approx(info["flow_rewards"].sum()) and rewards[-1] < 0
    assert len(info["flow_ends"]) == len(rewards)
    assert 0 < info["carried_gbps"] < info["routed_gbps"]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_every_observation_is_in_the_space_and_has_the_mask():
    env = gymnasium.make(LINKS_ENV_ID, scenario="fault", _world=link_world())
    (seen, info), rng = env.reset(seed=1), np.random.default_rng(0)
    while not info:
        assert seen in env.observation_space
        assert env.unwrapped.action_masks().tolist() == (seen["action_mask"] == 1).tolist()
        seen, *_, info = env.step(rng.choice(np.flatnonzero(seen["action_mask"])))


@pytest.mark.parametrize("lanes", [7, 1000])
def test_the_vector_form_plays_the_same_snapshot_as_one_lane(lanes):
    one, many = (gymnasium.make_vec(LINKS_ENV_ID, n, _world=link_world()) for n in (1, lanes))
    (rewards, info), (more_rewards, more_info) = play(one, 3), play(many, 3)

    assert more_rewards.sum() == pytest.approx(rewards.sum())
    assert more_info["carried_gbps"][0] == info["carried_gbps"][0]
    seen, reward, over, _, _ = many.step(np.zeros(lanes, int))
    assert seen in many.observation_space
    assert not reward.any() and not over.any()


def test_an_agent_observes_only_the_summaries_that_summary_cost_is_given():
    given, observed = [], []

    class Watched(SummaryCost):
        def route_on(self, summaries, rng):
            given.append(summaries)
            return super().route_on(summaries, rng)

    def act(seen):
        observed.append(seen)
        return lowest_allowed(seen)

    routers = {"rival": Watched(), "agent": dtar.AgentRouter(act, level="links")}
    throughput_table(
        small_steps(*SMALL_LINKS, "links.reports=1"), routers, range(1), scenarios=["fault"]
    )
    [summaries], first = given, observed[0]

    assert first.keys() - {field.name for field in fields(Summaries)} == {
        "flow",
        "visited",
        "action_mask",
    }
    assert all((first[name] == getattr(summaries, name)).all() for name in (*REPORTED, "ends"))
    assert first["flow"].T.tolist()[:2] == [
        summaries.source.tolist(),
        summaries.destination.tolist(),
    ]


def test_mistakes_are_named():
    with pytest.raises(InputError, match="unknown scenario 'storm'"):
        gymnasium.make(LINKS_ENV_ID, scenario="storm", _world=link_world())
    env = gymnasium.make(LINKS_ENV_ID, _world=link_world())
    env.reset(seed=0)
    with pytest.raises(InputError, match="action 6 is no domain"):
        env.step(6)
    with pytest.raises(InputError, match="nothing to learn"):
        gymnasium.make(LINKS_ENV_ID, _world=link_world("ground.capacity_gbps=0.001")).reset()
