"""A config for RLlib's own PPO and workers, on either API stack. It holds all that it needs."""

from typing import Any

from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.policy.policy import PolicySpec
from ray.rllib.policy.sample_batch import DEFAULT_POLICY_ID

from dtar.cluster.training.flow_credit import FlowReturns, SnapshotReturns
from dtar.cluster.training.link_ppo import LinkPPOPolicy
from dtar.cluster.training.ppo import RoutingPPOPolicy
from dtar.cluster.training.ppo_config import (
    common_config,
    on_old_stack,
    policy_arguments,
    stock_sampling,
)
from dtar.cluster.training.rllib_envs import DomainsForRLlib, LinksForRLlib, Packed
from dtar.cluster.training.worlds import TrainingWorld
from dtar.config.schema import Config
from dtar.envs.domains.pricing import Pricing
from dtar.envs.domains.world import World
from dtar.models.gat.rllib_module import POLICY_ARGUMENTS, RoutingModule


def old_stack_config(world: TrainingWorld, config: Config) -> PPOConfig:
    # A policy class, unlike callbacks, stays in place when users add callbacks of their own.
    policy = RoutingPPOPolicy if isinstance(world, World) else LinkPPOPolicy
    return (
        on_old_stack(common_config(config), world, config)
        .env_runners(**stock_sampling(world, config))
        .multi_agent(policies={DEFAULT_POLICY_ID: PolicySpec(policy_class=policy)})
    )


def new_stack_config(world: TrainingWorld, config: Config) -> PPOConfig:
    train, sampling = config.train, stock_sampling(world, config)
    model_config = {POLICY_ARGUMENTS: policy_arguments(world, config)}
    ppo = (
        common_config(config)
        .rl_module(rl_module_spec=RLModuleSpec(RoutingModule, model_config=model_config))
        .learners(num_gpus_per_learner=train.gpus)
    )
    if not isinstance(world, World):
        # Of several environments, this stack drops the episodes that end last: the heavy loads.
        sampling["num_envs_per_env_runner"] = 1
        ppo.learners(learner_connector=SnapshotReturns)
    elif train.horizon == "flow":
        ppo.learners(learner_connector=FlowReturns)
    return ppo.env_runners(**sampling)


def packed_environment(
    world: TrainingWorld, config: Config, scenario: str | None, origin: str
) -> dict[str, Any]:
    """The arguments of `PPOConfig.environment`. `origin` names the run in logs."""
    env: type = LinksForRLlib
    env_config: dict[str, Any] = {"scenario": scenario}
    if isinstance(world, World):
        packed = Packed(origin, _setting=(world, config.reward), _pricing=Pricing.of(config.agent))
        env, env_config["horizon"] = DomainsForRLlib, config.train.horizon
    else:
        packed = Packed(origin, _world=world[0].for_training(config))
    # A class needs no registry, which a new Ray starts without.
    return {"env": env, "env_config": env_config | {"packed": packed}}
