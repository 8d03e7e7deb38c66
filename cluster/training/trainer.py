"""One training of the policy with RLlib, an iteration at a time."""

import copy
import math
import time
from typing import Any, Self

import ray
import torch
from ray.rllib.policy.sample_batch import DEFAULT_POLICY_ID
from ray.rllib.utils.metrics import NUM_ENV_STEPS_SAMPLED
from ray.rllib.utils.metrics.learner_info import LEARNER_INFO, LEARNER_STATS_KEY

from dtar.cluster.training.link_ppo import BatchedLinkPPO, StockLinkPPO
from dtar.cluster.training.ppo import STEP_COUNTERS, BatchedPPO, StockPPO
from dtar.cluster.training.ppo_config import ppo_config, register_envs
from dtar.cluster.training.worlds import TrainingWorld, level_of
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.errors import InputError, RunError
from dtar.models.gat.link_policy import LinkPolicy
from dtar.models.gat.policy import Policy

# Our name in `training.parquet` for each of the learner's figures.
FIGURES = {
    "loss": "total_loss",
    "policy_loss": "policy_loss",
    "value_loss": "vf_loss",
    "explained_variance": "vf_explained_var",
    "entropy": "entropy",
    "learning_rate": "cur_lr",
}

# How long iterations may go on giving nothing, while RLlib's own sampling has no worker.
PATIENCE_SECONDS = 600

# By the level, and by `train.fast`.
ALGORITHMS: dict[tuple[str, bool], Any] = {
    ("domains", True): BatchedPPO,
    ("domains", False): StockPPO,
    ("links", True): BatchedLinkPPO,
    ("links", False): StockLinkPPO,
}


class Trainer:
    """Needs a running Ray. Use it in a `with` block, which ends the workers."""

    def __init__(self, world: TrainingWorld, config: Config) -> None:
        if not ray.is_initialized():
            # Ray would start by itself, and without the settings that keep it on this machine.
            raise RuntimeError("A Trainer must be made inside `ray_session`.")
        if isinstance(world, World):
            world.check_routable()
        torch.set_num_threads(config.train.threads)
        register_envs()
        algorithm = ALGORITHMS[level_of(world), config.train.fast]
        self.algorithm = algorithm(config=ppo_config(world, config))
        self.history: list[dict[str, float]] = []
        """One row of `training.parquet` for each iteration."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.algorithm.stop()

    @property
    def steps(self) -> int:
        return int(self.algorithm._counters[NUM_ENV_STEPS_SAMPLED])

    @property
    def policy(self) -> Policy | LinkPolicy:
        return self.algorithm.get_policy().model.policy

    def policy_on_cpu(self) -> Policy | LinkPolicy:
        """A copy, as a router needs it."""
        return copy.deepcopy(self.policy).cpu().eval()

    def iterate(self) -> dict[str, float]:
        """Samples one batch and learns from it."""
        started = time.perf_counter()
        learned = self._learn()
        earlier = self.history[-1]["seconds"] if self.history else 0.0
        row = {
            "steps": self.steps,
            "seconds": earlier + time.perf_counter() - started,
            "reward": self.algorithm.get_policy().take_reward_per_flow(),
        } | {ours: float(learned[LEARNER_STATS_KEY][theirs]) for ours, theirs in FIGURES.items()}
        if not math.isfinite(row["loss"]) or not _is_finite(self.policy):
            raise diverged(self.steps)
        self.history.append(row)
        return row

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, as tensors and plain values."""
        state = {
            "weights": self.policy.state_dict(),
            "optimiser": self._optimiser.state_dict(),
            "steps": self.steps,
            "history": self.history,
        }
        return copy.deepcopy(state)

    def restore(self, state: dict[str, Any]) -> None:
        try:
            self.policy.load_state_dict(state["weights"])
        except RuntimeError:
            raise InputError(
                f"The checkpoint's weights do not fit the encoder {self.policy.config.encoder!r} "
                "as it is now. Give the plug-in that it was trained with, or use --force."
            ) from None
        self._optimiser.load_state_dict(state["optimiser"])
        self.history = list(state["history"])
        for counter in STEP_COUNTERS:
            self.algorithm._counters[counter] = state["steps"]
        progress = {"timestep": state["steps"]}
        self.algorithm.env_runner.set_global_vars(progress)
        self.algorithm.env_runner_group.sync_weights(global_vars=progress)

    def _learn(self) -> dict[str, Any]:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                result = self.algorithm.train()
            except ValueError as error:
                # Torch refuses NaN logits inside RLlib's loss, before there is a loss to check.
                if "to satisfy the constraint" in str(error):
                    raise diverged(self.steps) from error
                raise
            if learned := result["info"][LEARNER_INFO].get(DEFAULT_POLICY_ID):
                return learned
            time.sleep(1)
        raise RunError(
            f"No rollout worker has given a batch for {PATIENCE_SECONDS} seconds; ray.log may say "
            "why. The last checkpoint is kept, and --resume goes on from it."
        )

    @property
    def _optimiser(self) -> torch.optim.Optimizer:
        return self.algorithm.get_policy()._optimizers[0]


def diverged(steps: int) -> RunError:
    return RunError(
        f"The loss became NaN or infinite near step {steps:,}. The last good checkpoint is kept. "
        "Train again with a lower train.learning_rate or smaller reward weights."
    )


def _is_finite(policy: Policy | LinkPolicy) -> bool:
    return all(bool(weights.isfinite().all()) for weights in policy.parameters())
