"""DTAR in your own RLlib and Tune scripts.

Importing this registers both environments and the model with RLlib. It does not start Ray.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.utils.metrics import (
    ENV_RUNNER_RESULTS,
    NUM_ENV_STEPS_SAMPLED,
    NUM_ENV_STEPS_SAMPLED_LIFETIME,
)

from dtar.catalogue.scenarios import check_scenario
from dtar.cluster.session import startup
from dtar.cluster.training.ppo_config import register_envs
from dtar.cluster.training.stock_config import (
    new_stack_config,
    old_stack_config,
    packed_environment,
)
from dtar.cluster.training.worlds import training_world
from dtar.envs.arguments import network_and_labels
from dtar.envs.domains.world import World, build_world
from dtar.errors import InputError
from dtar.models import storage
from dtar.models.gat.link_policy import LinkPolicy
from dtar.models.gat.policy import Policy
from dtar.progress import STDERR
from dtar.runs.folder import RECORD

__all__ = ["ppo_config", "ray_session", "save_policy"]

_STACKS = {"old": old_stack_config, "new": new_stack_config}


def ppo_config(
    run: str | Path, scenario: str | None = None, stack: Literal["old", "new"] = "old"
) -> PPOConfig:
    """RLlib's PPO on a run's network and partition, with its `agent`, `reward` and `train` keys.

    Args:
        run: A run folder that has a partition. It is read now, so no worker needs it. Its
            `train.level` chooses the environment and the policy.
        scenario: `normal`, `surge` or `fault`. By default each episode draws one.
        stack: RLlib's API stack: `old` has the policy as a `TorchModelV2`, `new` as an `RLModule`.

    Returns:
        A config that is ready for `build_algo` or for `tune.Tuner`.
    """
    if stack not in _STACKS:
        raise InputError(f"stack is {stack!r}: use 'old' or 'new'.")
    if scenario is not None:
        check_scenario(scenario)
    register_envs()  # A Ray that has ended since the import took its registry with it.
    network, labels = network_and_labels(Path(run))
    world = training_world(network, build_world(network, labels))
    if isinstance(world, World):
        world.check_routable()
    environment = packed_environment(world, network.config, scenario, str(Path(run).resolve()))
    return _STACKS[stack](world, network.config).environment(**environment)


def save_policy(algorithm: Algorithm, folder: str | Path) -> None:
    """Writes an algorithm's policy as `--policy` takes it.

    Args:
        algorithm: One with DTAR's model, on either stack. For a trial of Tune's, use
            `Algorithm.from_checkpoint`.
        folder: It is made if it is missing. A policy that it holds is replaced.
    """
    folder = Path(folder)
    if folder.is_file() or (folder / RECORD).is_file():
        kind = "file" if folder.is_file() else "run"
        raise InputError(f"{folder} is a {kind}. Give the policy a folder of its own.")
    if folder.name == "policy" and (folder.parent / RECORD).is_file():
        raise InputError(f"{folder} is a run's own policy. Give yours a folder of its own.")
    if not isinstance(algorithm, Algorithm):
        raise InputError(
            f"save_policy takes an RLlib Algorithm, not a {type(algorithm).__name__}. "
            "config.build_algo() and Algorithm.from_checkpoint(path) give one."
        )
    if algorithm.config.enable_rl_module_and_learner:
        adapter = algorithm.get_module()
        key = ENV_RUNNER_RESULTS, NUM_ENV_STEPS_SAMPLED_LIFETIME
        steps = algorithm.metrics.peek(key, default=0)
    else:
        adapter = getattr(algorithm.get_policy(), "model", None)
        steps = algorithm._counters[NUM_ENV_STEPS_SAMPLED]
    policy = getattr(adapter, "policy", None)
    if not isinstance(policy, Policy | LinkPolicy):
        raise InputError(
            f"This algorithm's model is a {type(adapter).__name__}, and only DTAR's own can be "
            "saved as a policy. Make the config with ppo_config, or score yours as a router."
        )
    storage.save_policy(policy, folder, int(steps))


@contextmanager
def ray_session(address: str | None = None) -> Iterator[None]:
    """Ray as the `dtar` command starts it, for a `with` block, in place of `ray.init`.

    Args:
        address: A running cluster, whose nodes are sent this copy of DTAR. By default Ray starts
            on this machine and reaches nothing beyond it.
    """
    session = startup.ray_session(address, None, users_tasks=True)
    with os.fdopen(os.dup(STDERR), "wb") as errors, session:
        # The session sends standard error to its log, and here it has none.
        os.dup2(errors.fileno(), STDERR)
        register_envs()  # Each Ray has a registry of its own.
        yield
