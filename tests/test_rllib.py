import json
import shutil
import subprocess
import sys
from contextlib import contextmanager

import gymnasium
import numpy as np
import pytest
import torch
from ray import tune
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.models.preprocessors import get_preprocessor

from dtar import InputError, load_run
from dtar.cluster.training.advantages import advantages, flow_advantages
from dtar.cluster.training.flow_credit import snapshot_credit
from dtar.cluster.training.link_rollouts import roll_out
from dtar.cluster.training.rllib_envs import DomainsForRLlib
from dtar.cluster.training.trainer import Trainer
from dtar.envs.links.env import LinksVectorEnv
from dtar.envs.observation import Hop
from dtar.models.gat.policy import as_tensors
from dtar.models.storage import load_policy
from dtar.rllib import ppo_config, ray_session, save_policy
from dtar.routers.trained import router_of
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.rllib_runs import WORLDS, partitioned, policy_of

STACKS = "old", "new"
LEVELS = {"windows": "links", "domains": "domains"}
ENVS = {"windows": "DTAR-Links-v1", "domains": "DTAR-Routing-v0"}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    with ray_session():
        yield {world: partitioned(tmp_path_factory.mktemp(world), world) for world in WORLDS}


@contextmanager
def built(config):
    algorithm = config.build_algo()
    try:
        yield algorithm
    finally:
        algorithm.stop()


def weights_of(policy):
    return torch.nn.utils.parameters_to_vector(policy.parameters()).detach().clone()


def observations(run, level, count=12):
    env = gymnasium.make(ENVS[level], run=run)
    seen = [env.reset(seed=0)[0]]
    while len(seen) < count:
        seen.append(env.step(int(seen[-1]["action_mask"].argmax()))[0])
    return env, seen


def stacked(seen):
    return as_tensors({name: np.stack([one[name] for one in seen]) for name in seen[0]})


@pytest.mark.parametrize("level", LEVELS)
def test_the_same_weights_give_the_same_logits_on_both_stacks_and_stored(runs, level, tmp_path):
    run = runs[level]
    env, seen = observations(run, level, count=60 if level == "windows" else 12)
    assert level == "domains" or {one["gateway_end"].any() for one in seen} == {False, True}
    flatten = get_preprocessor(env.observation_space)(env.observation_space).transform
    with built(ppo_config(run)) as old, built(ppo_config(run, stack="new")) as new:
        for _ in range(2):  # Again, so that nothing is kept from the weights before.
            weights = {n: w + 0.1 for n, w in policy_of(old).state_dict().items()}
            for algorithm in old, new:
                policy_of(algorithm).load_state_dict(weights)
            save_policy(new, tmp_path)
            stored = load_policy(tmp_path, load_run(run)._maker.world)
            expected = stored(stacked(seen))[0].detach()
            outputs = (
                old.get_policy().compute_actions(np.stack([flatten(one) for one in seen]))[2],
                new.get_module().forward_inference({"obs": stacked(seen)}),
            )
            for output in outputs:
                logits = output["action_dist_inputs"]
                np.testing.assert_allclose(logits, expected, rtol=1e-4, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize("level", LEVELS)
def test_a_checkpoint_trains_on_without_its_run_and_is_evaluated(runs, level, stack, tmp_path):
    run = shutil.copytree(runs[level], tmp_path / "run")
    config = ppo_config(run, "fault", stack)
    run = run.rename(tmp_path / "moved")
    with built(config) as algorithm:
        algorithm.train()
        algorithm.save(str(tmp_path / "checkpoint"))
        saved = weights_of(policy_of(algorithm))
    restored = Algorithm.from_checkpoint(str(tmp_path / "checkpoint"))
    assert weights_of(policy_of(restored)).equal(saved)
    assert restored.train()["training_iteration"] == 2
    assert not weights_of(policy_of(restored)).equal(saved)
    save_policy(restored, tmp_path / "mine")
    restored.stop()

    description = json.loads((tmp_path / "mine/policy.json").read_text())
    assert description["level"] == LEVELS[level]
    assert description["steps"] >= 2 * config.train_batch_size
    few = "evaluate.episodes=2", "evaluate.routers=[dtar]", "evaluate.link_routers=[]"
    call("evaluate", run, "--policy", tmp_path / "mine", *settings(*few))
    rows = load_run(run).table("throughput").query("router == 'dtar'")
    assert rows["carried_gbps"].sum() > 0


def test_the_old_stack_pays_each_flow_at_its_last_hop(runs):
    with built(ppo_config(runs["windows"])) as algorithm:
        batch = algorithm.env_runner.sample()["default_policy"].split_by_episode()[0]
        starts = algorithm.get_policy().starts_flow(batch["obs"])
    paid = batch["rewards"] != 0
    assert paid.sum() > 10
    assert np.roll(starts, -1)[paid].all()
    assert np.allclose(batch["value_targets"] - batch["advantages"], batch["vf_preds"], atol=1e-5)
    assert batch["advantages"].std() == pytest.approx(1, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS)
def test_the_new_stack_has_the_returns_of_our_own_training(runs, level):
    config = ppo_config(runs[level], stack="new")
    with built(config) as algorithm:
        (episode,) = algorithm.env_runner.sample(num_episodes=1)
        steps, seen = len(episode), episode.get_observations()
        hops = as_tensors({name: rows[:-1] for name, rows in seen.items()})
        values = policy_of(algorithm)(hops)[1].detach().numpy()
        if level == "windows":
            credit = snapshot_credit(episode.get_infos(-1), steps)
            expected = flow_advantages(credit, values, config.gamma, config.lambda_)
        else:
            ends = seen["flow"][1:, Hop.TAKEN] == 0
            rewards, following = episode.get_rewards().astype(np.float32), np.roll(values, -1)
            expected = advantages(rewards, values, following * ~ends, ends, 1.0, config.lambda_)
        learner = algorithm.learner_group._learner
        batch = learner._learner_connector(
            rl_module=learner.module, batch={}, episodes=[episode], shared_data={}
        )
    targets = batch["default_policy"]["value_targets"][:steps]
    np.testing.assert_allclose(targets, expected + values, atol=1e-4)


@pytest.mark.slow
def test_the_new_stack_meets_new_snapshots_of_the_scenario_in_each_batch(runs):
    with built(ppo_config(runs["windows"], "fault", "new")) as algorithm:
        first, second = (algorithm.env_runner.sample()[0].get_observations(0) for _ in range(2))
        assert algorithm.env_runner.env.unwrapped.envs[0].unwrapped._lane._scenario == "fault"
    assert not np.array_equal(first["arcs"], second["arcs"])


def test_a_repeated_seed_does_not_repeat_a_day(runs):
    env = DomainsForRLlib({"run": str(runs["domains"])})
    first, second = (env.reset(seed=3)[0] for _ in range(2))
    assert any(not np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.slow
@pytest.mark.parametrize("stack", STACKS)
def test_cut_snapshots_are_refused(runs, stack):
    config = ppo_config(runs["windows"], stack=stack).env_runners(batch_mode="truncate_episodes")
    with built(config) as algorithm, pytest.raises(InputError, match="complete_episodes"):
        algorithm.train()


@pytest.mark.parametrize(("level", "name"), [*ENVS.items(), ("windows", "DTAR-Links-v0")])
def test_the_environments_and_the_model_are_known_by_name(runs, level, name):
    of_run = {"run": str(runs[level])}
    config = (
        PPOConfig()
        .api_stack(enable_rl_module_and_learner=False, enable_env_runner_and_connector_v2=False)
        .environment(name, env_config=of_run)
        .env_runners(num_env_runners=0, rollout_fragment_length=8)
        .training(model={"custom_model": "DTAR-GAT", "custom_model_config": of_run})
    )
    with built(config) as algorithm:
        assert algorithm.env_runner.sample().count == 8


@pytest.mark.slow
def test_bad_arguments_are_refused_by_name(runs, tmp_path):
    run = runs["windows"]
    with pytest.raises(InputError, match="is no run"):
        ppo_config(tmp_path)
    with pytest.raises(InputError, match="storm"):
        ppo_config(run, scenario="storm")
    with pytest.raises(InputError, match="'old' or 'new'"):
        ppo_config(run, stack="newest")
    with pytest.raises(InputError, match="cannot name a run"):
        ppo_config(run).environment(env_config={"run": "another"}).build_algo()
    with pytest.raises(InputError, match="not a PPOConfig"):
        save_policy(PPOConfig(), tmp_path)
    with built(PPOConfig().environment("CartPole-v1").env_runners(num_env_runners=0)) as other:
        with pytest.raises(InputError, match="only DTAR's own"):
            save_policy(other, tmp_path)
        with pytest.raises(InputError, match="is a run"):
            save_policy(other, run)
        with pytest.raises(InputError, match="is a run's own policy"):
            save_policy(other, run / "policy")
    assert not list(tmp_path.iterdir())


def reward_per_flow(policy, run):
    """On the same snapshots at every call."""
    env, discounts = LinksVectorEnv(128, run), PPOConfig()
    with torch.no_grad():
        played = [roll_out(env, policy, np.random.default_rng(n), discounts) for n in range(30)]
    return np.concatenate([snapshot.flow_rewards for snapshot in played]).mean()


@pytest.mark.slow
@pytest.mark.parametrize("stack", STACKS)
def test_training_on_links_improves_on_the_untrained_policy(runs, stack):
    config = ppo_config(runs["snapshots"], stack=stack)
    with built(config.training(train_batch_size=1000, minibatch_size=250)) as algorithm:
        before = reward_per_flow(policy_of(algorithm), runs["snapshots"])
        for _ in range(8):
            algorithm.train()
        after = reward_per_flow(policy_of(algorithm), runs["snapshots"])
    assert 0.9 * before < after < 0


@pytest.mark.slow
def test_our_own_training_on_links_improves_with_stock_workers(runs, tmp_path):
    stock = "train.fast=false", "train.batch=1000", "train.minibatch=250"
    run = partitioned(tmp_path, "snapshots", *stock)
    with Trainer([LinksVectorEnv(1, run).world], load_run(run).config) as trainer:
        before = reward_per_flow(trainer.policy, run)
        rows = [trainer.iterate() for _ in range(8)]
        after = reward_per_flow(trainer.policy, run)
    assert 0.9 * before < after < 0
    assert 3 * before < np.mean([row["reward"] for row in rows]) < after / 3


@pytest.mark.slow
@pytest.mark.parametrize("stack", STACKS)
def test_training_on_domains_improves_on_the_untrained_policy(runs, stack):
    run = load_run(runs["domains"])

    def figures(algorithm):
        rows = run.evaluate({"agent": router_of(policy_of(algorithm), "sample")})
        return rows[["peak_load", "hops"]].mean()

    with built(ppo_config(run.path, stack=stack)) as algorithm:
        before = figures(algorithm)
        for _ in range(15):
            algorithm.train()
        after = figures(algorithm)
    assert (after < 0.85 * before).all(), (before, after)


TRAIN_ON = """
import sys, ray, dtar.rllib
from ray.rllib.algorithms.algorithm import Algorithm

config = dtar.rllib.ppo_config(sys.argv[1])
assert not ray.is_initialized()
with dtar.rllib.ray_session():
    print("my warning", file=sys.stderr)
    config.build_algo().train()
    for checkpoint in sys.argv[2:]:
        algorithm = Algorithm.from_checkpoint(checkpoint)
        print("iteration", algorithm.train()["training_iteration"])
        algorithm.stop()
"""


@pytest.mark.slow
def test_trials_with_remote_workers_restore_in_a_new_process(runs, tmp_path):
    checkpoints = []
    for stack in STACKS:
        config = ppo_config(runs["windows"], stack=stack).env_runners(num_env_runners=1)
        until = tune.RunConfig(stack, str(tmp_path), stop={"training_iteration": 1})
        (result,) = tune.Tuner(config.algo_class, param_space=config, run_config=until).fit()
        assert result.error is None
        checkpoints.append(result.checkpoint.path)
    script = [sys.executable, "-c", TRAIN_ON, runs["windows"], *checkpoints]
    done = subprocess.run(script, capture_output=True, text=True)
    assert done.stdout.count("iteration 2") == 2, done.stderr
    assert "my warning" in done.stderr
