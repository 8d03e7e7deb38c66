import copy
import pickle
from dataclasses import fields

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import dtar
from dtar.envs import CITY_PAIRS_ENV_ID, ENV_ID, LINKS_ENV_ID
from dtar.envs.links.observation import REPORTED
from dtar.envs.links.summaries import Summaries
from dtar.envs.links.training import TrainingLinks
from dtar.errors import InputError
from dtar.evaluation.links.throughput import throughput_table
from dtar.routers.links.summary_cost import SummaryCost
from tests.support.commands import SMALL_LINKS, SMALL_WINDOWS
from tests.support.small_worlds import small_links, small_maker

FEW_WINDOWS = (*SMALL_WINDOWS, "links.flows=100", "traffic.offered_gbps=500")


def link_world(*overrides, keys=FEW_WINDOWS):
    links = small_links(*keys, *overrides)
    return TrainingLinks(links.snapshots, links.graph, links.config.reward)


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
def test_it_passes_gymnasiums_check(window_run):
    check_env(gymnasium.make(f"dtar.envs:{LINKS_ENV_ID}", run=window_run).unwrapped)


@pytest.mark.filterwarnings("error", "ignore:.*DTAR-Links-v0 is out of date")
def test_v0_has_snapshots_between_cities_on_a_run_that_has_windows(window_run):
    env = gymnasium.make(f"dtar.envs:{CITY_PAIRS_ENV_ID}", run=window_run).unwrapped
    check_env(env)
    _, info = play(env, 0)

    assert set(env.observation_space) == {
        *("domains", "arcs", "network", "ends", "flow", "visited", "action_mask")
    }
    assert "handovers_per_minute" not in info and info["carried_gbps"] > 0
    assert not env._lane.world.snapshots.network.gateways


def test_the_last_step_pays_for_every_flow():
    world = link_world("links.widenings=0", "links.capacity_gbps=5", keys=SMALL_WINDOWS)
    env = gymnasium.make(LINKS_ENV_ID, scenario="fault", _world=world)
    rewards, info = play(env, 0)

    assert not rewards[:-1].any()
    assert rewards[-1] == pytest.approx(info["flow_rewards"].sum()) and rewards[-1] < 0
    assert info["handovers_per_minute"] > 0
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
def test_the_vector_form_plays_the_same_window_as_one_lane(lanes):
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

    maker = small_maker(*SMALL_LINKS, "links.reports=1")
    rival = Watched(maker.links.config.routers.summary_cost)
    lineup = maker.lineup({"rival": rival, "agent": dtar.AgentRouter(act, level="links")})
    throughput_table(maker.links, lineup, range(1), scenarios=["fault"])
    [summaries], first = given, observed[0]

    assert first.keys() - {field.name for field in fields(Summaries)} == {
        "flow",
        "visited",
        "action_mask",
        "gateway_end",
        "gateway_ways",
    }
    assert not first["gateway_end"].any() and not first["gateway_ways"].any()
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
    blocked = link_world("ground.capacity_gbps=0.001", keys=SMALL_LINKS)
    with pytest.raises(InputError, match="nothing to learn"):
        gymnasium.make(LINKS_ENV_ID, _world=blocked).reset()


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_under_way_goes_on_as_the_original_does(copied):
    env = gymnasium.make(LINKS_ENV_ID, _world=link_world())
    seen, _ = env.reset(seed=0)
    for _ in range(150):
        seen = env.step(lowest_allowed(seen))[0]

    def finish(env, seen, info=None):
        while not info:
            seen, reward, _, _, info = env.step(lowest_allowed(seen))
        return reward, info["flow_rewards"].tolist()

    assert finish(copied(env), seen) == finish(env, seen)


def test_episodes_of_different_lengths_may_end_in_one_step_of_a_vector_wrapper():
    world = link_world("links.flows=6", "traffic.offered_gbps=100", keys=SMALL_LINKS)
    envs = gymnasium.vector.SyncVectorEnv([lambda: gymnasium.make(LINKS_ENV_ID, _world=world)] * 16)
    seen, _ = envs.reset(seed=0)
    for _ in range(200):
        seen, rewards, over, _, info = envs.step(lowest_allowed(seen))
        if over.any() and len({len(ends) for ends in info["flow_ends"][over]}) > 1:
            break
    else:
        pytest.fail("No two episodes of different lengths ended together.")
    for own, ends, reward in zip(
        info["flow_rewards"][over], info["flow_ends"][over], rewards[over], strict=True
    ):
        assert own[ends].sum() == pytest.approx(reward) == (2 * own).sum() / 2


@pytest.mark.parametrize("name", [ENV_ID, LINKS_ENV_ID])
def test_it_takes_gymnasiums_render_mode(name, finished_run):
    assert gymnasium.make(name, run=finished_run, render_mode=None).render_mode is None
    with pytest.raises(InputError, match="draws nothing"), pytest.warns(UserWarning):
        gymnasium.make(name, run=finished_run, render_mode="rgb_array")
