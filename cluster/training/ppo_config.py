"""From DTAR's config to RLlib's. Importing this registers both environments with RLlib."""

import math
import pickle
from dataclasses import replace
from typing import Any

import gymnasium
import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune.registry import register_env

from dtar.cluster.training.link_rollouts import LinkRolloutWorker
from dtar.cluster.training.rollouts import BatchedRolloutWorker
from dtar.cluster.training.worlds import TrainingWorld, level_of
from dtar.config.schema import Config
from dtar.envs import ENV_ID, LINKS_ENV_ID
from dtar.envs.domains.pricing import PLAIN_PRICES, Pricing
from dtar.envs.world import World
from dtar.models.gat.rllib_model import RoutingModel

WHOLE_SNAPSHOTS: dict[str, Any] = {"batch_mode": "complete_episodes"}


def make_env(env_config: dict[str, Any]) -> gymnasium.Env[Any, Any]:
    """RLlib's way to the registered environment: `run`, or a `setting` in the object store."""
    setting = ray.get(env_config["setting"]) if "setting" in env_config else None
    return gymnasium.make(
        f"dtar.envs:{ENV_ID}",
        run=env_config.get("run"),
        _setting=setting,
        _pricing=env_config.get("pricing", PLAIN_PRICES),
        disable_env_checker=True,
    )


def make_links_env(env_config: dict[str, Any]) -> gymnasium.Env[Any, Any]:
    """Likewise at link level, with `run` and `scenario`, or `settings`."""
    stored = env_config.get("settings")
    return gymnasium.make(
        f"dtar.envs:{LINKS_ENV_ID}",
        run=env_config.get("run"),
        scenario=env_config.get("scenario"),
        _setting=None if stored is None else pickle.loads(ray.get(stored))[0],
        disable_env_checker=True,
    )


def register_envs() -> None:
    register_env(ENV_ID, make_env)
    register_env(LINKS_ENV_ID, make_links_env)


register_envs()


def ppo_config(world: TrainingWorld, config: Config) -> PPOConfig:
    train, samplers = config.train, max(config.train.workers, 1)
    envs = math.ceil(train.envs / samplers)
    env_config: dict[str, Any] = {
        "overlap": train.overlap,
        "hops": math.ceil(train.batch / samplers),
    }
    policy_arguments: dict[str, Any] = {"level": level_of(world), "config": config.agent}
    # Ray logs that a restart would fail without the objects put here. The config keeps them alive.
    if isinstance(world, World):
        env_id, worker, stock = ENV_ID, BatchedRolloutWorker, {"num_envs_per_env_runner": envs}
        env_config |= {
            "setting": ray.put((world, config.reward)),
            "pricing": Pricing.of(config.agent),
            "horizon": train.horizon,
            "days": envs,
        }
        policy_arguments |= {"graph": world.graph, "max_hops": world.max_hops, "fast": train.fast}
    else:
        env_id, worker, stock = LINKS_ENV_ID, LinkRolloutWorker, WHOLE_SNAPSHOTS
        charged = [replace(one, congestion_ms=config.reward.congestion_ms) for one in world]
        env_config |= {
            # Ray's own arrays are read-only, and numba would compile everything again for them.
            "settings": ray.put(pickle.dumps(charged)),
            "graphs": [setting.graph for setting in world],
            "lanes": train.envs,
        }
        policy_arguments |= {"graph": world[0].graph}

    def falling(start: float) -> list[list[float]]:
        return [[0, start], [train.steps, start * (1 - train.learning_rate_decay)]]

    return (
        PPOConfig()
        .api_stack(enable_rl_module_and_learner=False, enable_env_runner_and_connector_v2=False)
        .framework("torch")
        .environment(env_id, env_config=env_config, disable_env_checking=True)
        .env_runners(
            num_env_runners=train.workers,
            sample_timeout_s=None,
            # The learner then samples for itself while no worker is alive.
            create_env_on_local_worker=train.fast,
            **({"env_runner_cls": worker} if train.fast else stock),
        )
        .training(
            model={"custom_model": RoutingModel, "custom_model_config": policy_arguments},
            train_batch_size=train.batch,
            minibatch_size=train.minibatch,
            num_epochs=train.epochs,
            lr=train.learning_rate,
            lr_schedule=falling(train.learning_rate),
            entropy_coeff=train.entropy,
            entropy_coeff_schedule=falling(train.entropy),
            gamma=train.gamma,
            lambda_=train.gae_lambda,
            clip_param=train.clip,
            vf_loss_coeff=train.value_weight,
            grad_clip=train.max_gradient_norm,
            # As in Stable-Baselines3, which the paper uses: no KL penalty, no clipped value loss.
            use_kl_loss=False,
            kl_coeff=0.0,
            vf_clip_param=math.inf,
        )
        .update_from_dict({"simple_optimizer": True})
        .resources(num_gpus=train.gpus)
        # Each iteration waits this long for a dead worker, which may never come back.
        .fault_tolerance(restart_failed_env_runners=True, env_runner_health_probe_timeout_s=1)
        .debugging(seed=config.seed, log_sys_usage=False)
    )
