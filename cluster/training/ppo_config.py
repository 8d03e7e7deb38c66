"""From DTAR's config to RLlib's. Importing this registers the environments and the model."""

import math
import pickle
from typing import Any

import ray
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.models import ModelCatalog
from ray.tune.registry import register_env

from dtar.cluster.training.link_rollouts import LinkRolloutWorker
from dtar.cluster.training.rllib_envs import CityPairsForRLlib, DomainsForRLlib, LinksForRLlib
from dtar.cluster.training.rollouts import BatchedRolloutWorker
from dtar.cluster.training.worlds import TrainingWorld, level_of
from dtar.config.schema import Config
from dtar.envs import CITY_PAIRS_ENV_ID, ENV_ID, LINKS_ENV_ID
from dtar.envs.domains.pricing import Pricing
from dtar.envs.domains.world import World
from dtar.models.gat.adapting import MOST_ENVS
from dtar.models.gat.rllib_model import MODEL_NAME, RoutingModel
from dtar.parcel import Parcel
from dtar.plugins import BUILT_IN

# A rough count of a training snapshot's decisions, for each of `links.flows`.
HOPS_PER_FLOW = 2


def register_envs() -> None:
    """Registers the environments and the model. Each new Ray needs this again."""
    register_env(ENV_ID, DomainsForRLlib)
    register_env(LINKS_ENV_ID, LinksForRLlib)
    register_env(CITY_PAIRS_ENV_ID, CityPairsForRLlib)
    ModelCatalog.register_custom_model(MODEL_NAME, RoutingModel)


register_envs()


def ppo_config(world: TrainingWorld, config: Config) -> PPOConfig:
    """For DTAR's own training. It needs a running Ray."""
    train, samplers = config.train, max(config.train.workers, 1)
    env_config: dict[str, Any] = {
        "overlap": train.overlap,
        "fragment_length": math.ceil(train.batch / samplers),
    }
    # Ray logs that a restart would fail without the objects put here. The config keeps them alive.
    if isinstance(world, World):
        env_id, worker = ENV_ID, BatchedRolloutWorker
        env_config |= {
            "setting": ray.put((world, config.reward)),
            "pricing": Pricing.of(config.agent),
            "horizon": train.horizon,
            "envs": math.ceil(train.envs / samplers),
        }
    else:
        env_id, worker = LINKS_ENV_ID, LinkRolloutWorker
        charged = [one.for_training(config) for one in world]
        env_config |= {
            # Ray's own arrays are read-only, and numba would compile everything again for them.
            "link_worlds": ray.put(pickle.dumps(charged)),
            "graphs": [one.graph for one in world],
            "lanes": train.envs,
        }

    def falling(start: float) -> list[list[float]]:
        return [[0, start], [train.steps, start * (1 - train.learning_rate_decay)]]

    return (
        on_old_stack(common_config(config), world, config)
        .environment(env_id, env_config=env_config)
        .env_runners(
            # The learner then samples for itself while no worker is alive.
            create_env_on_local_worker=train.fast,
            **({"env_runner_cls": worker} if train.fast else stock_sampling(world, config)),
        )
        .training(
            lr_schedule=falling(train.learning_rate), entropy_coeff_schedule=falling(train.entropy)
        )
        # Each iteration waits this long for a dead worker, which may never come back.
        .fault_tolerance(restart_failed_env_runners=True, env_runner_health_probe_timeout_s=1)
    )


def common_config(config: Config) -> PPOConfig:
    """The `train` keys that mean the same on both API stacks."""
    train = config.train
    return (
        PPOConfig()
        .framework("torch")
        .environment(disable_env_checking=True)
        .env_runners(num_env_runners=train.workers, sample_timeout_s=None)
        .training(
            train_batch_size=train.batch,
            minibatch_size=train.minibatch,
            num_epochs=train.epochs,
            lr=train.learning_rate,
            entropy_coeff=train.entropy,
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
        .debugging(seed=config.seed, log_sys_usage=False)
    )


def on_old_stack(ppo: PPOConfig, world: TrainingWorld, config: Config) -> PPOConfig:
    model = {"custom_model": RoutingModel, "custom_model_config": policy_arguments(world, config)}
    return (
        ppo.api_stack(enable_rl_module_and_learner=False, enable_env_runner_and_connector_v2=False)
        .training(model=model)
        .update_from_dict({"simple_optimizer": True})
        .resources(num_gpus=config.train.gpus)
    )


def policy_arguments(world: TrainingWorld, config: Config) -> dict[str, Any]:
    arguments: dict[str, Any] = {"level": level_of(world), "config": config.agent}
    if config.agent.encoder not in BUILT_IN["encoder"]:
        arguments["plugins"] = Parcel.of([("encoder", config.agent.encoder)])
    if not isinstance(world, World):
        return arguments | {"graph": world[0].graph}
    return arguments | {"graph": world.graph, "max_hops": world.max_hops, "fast": config.train.fast}


def stock_sampling(world: TrainingWorld, config: Config) -> dict[str, Any]:
    """The arguments of `PPOConfig.env_runners` for RLlib's own workers."""
    train, samplers = config.train, max(config.train.workers, 1)
    if isinstance(world, World):
        return {"num_envs_per_env_runner": math.ceil(train.envs / samplers)}
    # With more snapshots under way than a batch holds, each would span several updates.
    snapshots = world[0].snapshots
    flows: float = snapshots.flows_at(snapshots.offered_gbps)
    rules = snapshots.config.links
    if rules.window_seconds:
        flows *= 1 + (rules.warm_up_seconds + rules.window_seconds) // rules.flow_seconds
    fitting = int(train.batch / samplers / (HOPS_PER_FLOW * flows))
    return {
        "num_envs_per_env_runner": max(1, min(fitting, MOST_ENVS)),
        "batch_mode": "complete_episodes",
    }
