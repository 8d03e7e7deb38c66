"""RLlib's PPO, with the few changes that routing needs."""

import tempfile
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPO
from ray.rllib.algorithms.ppo.ppo_torch_policy import PPOTorchPolicy
from ray.rllib.evaluation.postprocessing import compute_bootstrap_value
from ray.rllib.models.modelv2 import restore_original_dimensions
from ray.rllib.policy.sample_batch import DEFAULT_POLICY_ID, SampleBatch, concat_samples
from ray.rllib.utils.metrics import (
    LEARN_ON_BATCH_TIMER,
    NUM_AGENT_STEPS_SAMPLED,
    NUM_AGENT_STEPS_TRAINED,
    NUM_ENV_STEPS_SAMPLED,
    NUM_ENV_STEPS_TRAINED,
    SAMPLE_TIMER,
)
from ray.rllib.utils.metrics.learner_info import LEARNER_STATS_KEY
from ray.rllib.utils.sgd import standardized

from dtar.arrays import BoolArray
from dtar.cluster.training.advantages import advantages
from dtar.envs.observation import Hop
from dtar.models.gat.rllib_model import WHOLE_FLOWS
from dtar.seeds import Stream, generator

STEP_COUNTERS = (
    NUM_ENV_STEPS_SAMPLED,
    NUM_AGENT_STEPS_SAMPLED,
    NUM_ENV_STEPS_TRAINED,
    NUM_AGENT_STEPS_TRAINED,
)
# RLlib's name for each of the learner's figures, and the name under which its loss leaves it.
TOWER_FIGURES = {
    "total_loss": "total_loss",
    "policy_loss": "mean_policy_loss",
    "vf_loss": "mean_vf_loss",
    "vf_explained_var": "vf_explained_var",
    "entropy": "mean_entropy",
}

Minibatch = list[dict[str, Any]]
"""Parts whose gradients are added up for one step."""


class RoutingPPOPolicy(PPOTorchPolicy):
    """PPO's own loss. It adds returns that end with a flow, and a count of the reward per flow."""

    reward_sum = 0.0
    flows = 0

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # A seed makes RLlib ask torch to be deterministic, and torch then also fills every new
        # tensor with NaN, which takes a fifth of the learner's time.
        torch.utils.deterministic.fill_uninitialized_memory = False  # type: ignore[attr-defined]

    def optimizer(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.model.parameters(), lr=self.config["lr"], fused=True)

    def starts_flow(self, observations: np.ndarray) -> BoolArray:
        parts = restore_original_dimensions(np.asarray(observations), self.observation_space, np)
        return parts["flow"][:, Hop.TAKEN] == 0

    def postprocess_trajectory(self, sample_batch: SampleBatch, *_: Any, **__: Any) -> SampleBatch:
        """For the batches of RLlib's own sampling; the batched worker brings its advantages."""
        with torch.no_grad():
            batch = compute_bootstrap_value(sample_batch, self)
        cut = self.starts_flow(batch[SampleBatch.NEXT_OBS])
        cut &= self.config["env_config"]["horizon"] == "flow"
        values = np.array(batch[SampleBatch.VF_PREDS])
        batch["advantages"] = advantages(
            np.array(batch[SampleBatch.REWARDS], dtype=np.float32),
            values,
            batch[SampleBatch.VALUES_BOOTSTRAPPED] * ~cut,
            cut,
            self.config["gamma"],
            self.config["lambda"],
        )
        batch["value_targets"] = batch["advantages"] + values
        return batch

    def learn_on_batch(self, postprocessed_batch: SampleBatch) -> dict[str, Any]:
        self.count_reward(postprocessed_batch)
        return super().learn_on_batch(postprocessed_batch)

    def learn_on_minibatches(self, minibatches: Iterator[Minibatch]) -> dict[str, float]:
        """As `learn_on_batch` on each, less its bookkeeping, which costs a fifth of the time."""
        optimizer, parameters = self._optimizers[0], list(self.model.parameters())
        figures = []
        for minibatch in minibatches:
            optimizer.zero_grad()
            sizes = [len(part[SampleBatch.ACTIONS]) for part in minibatch]
            of_parts = []
            for part, size in zip(minibatch, sizes, strict=True):
                loss = self.loss(self.model, self.dist_class, self._as_tensors(part))
                (loss * (size / sum(sizes))).backward()
                of_parts.append([self.model.tower_stats[n].item() for n in TOWER_FIGURES.values()])
            torch.nn.utils.clip_grad_norm_(parameters, self.config["grad_clip"], foreach=True)
            optimizer.step()
            figures.append(np.average(of_parts, axis=0, weights=sizes))
        self.num_grad_updates += len(figures)
        means = dict(zip(TOWER_FIGURES, np.mean(figures, axis=0), strict=True))
        return means | {"cur_lr": self.cur_lr}

    def _as_tensors(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: self._as_tensors(inner) for name, inner in value.items()}
        return (
            torch.as_tensor(value, device=self.device) if isinstance(value, np.ndarray) else value
        )

    def count_reward(self, batch: SampleBatch) -> None:
        self.reward_sum += float(batch[SampleBatch.REWARDS].sum())
        self.flows += int(self.starts_flow(batch[SampleBatch.OBS]).sum())

    def take_reward_per_flow(self) -> float:
        """The mean over what was learned from since the last call."""
        reward = self.reward_sum / max(self.flows, 1)
        self.reward_sum, self.flows = 0.0, 0
        return reward


class StockPPO(PPO):
    """RLlib's own sampling and training step."""

    @classmethod
    def get_default_policy_class(cls, config: Any) -> type[PPOTorchPolicy]:
        return RoutingPPOPolicy

    def _setup_logdir(self) -> None:
        """RLlib's own leaves an empty folder in ~/ray_results."""
        self._logdir = tempfile.gettempdir()


class BatchedPPO(StockPPO):
    """Keeps the hops of a flow in one minibatch, and can sample while it learns."""

    _requested = False

    def training_step(self) -> dict[str, Any]:
        with self._timers[SAMPLE_TIMER]:
            batches = self._sample()
        if not batches:
            return {}
        rng = generator(self.config.seed, Stream.LEARNER, self._counters[NUM_ENV_STEPS_SAMPLED])
        with self._timers[LEARN_ON_BATCH_TIMER]:
            figures, steps = self._learn(batches, rng)
        for counter in STEP_COUNTERS:
            self._counters[counter] += steps
        self.env_runner.set_global_vars({"timestep": self._counters[NUM_ENV_STEPS_SAMPLED]})
        return {DEFAULT_POLICY_ID: {LEARNER_STATS_KEY: figures}}

    def _learn(self, batches: list[Any], rng: np.random.Generator) -> tuple[dict[str, float], int]:
        """The learner's figures, and the steps that it learned from."""
        batch, policy = concat_samples(batches), self.get_policy()
        batch["advantages"] = standardized(batch["advantages"])
        figures = policy.learn_on_minibatches(self._minibatches(batch, rng))
        policy.count_reward(batch)
        return figures, batch.count

    def _sample(self) -> list[Any]:
        workers = self.env_runner_group
        if not workers.num_healthy_remote_workers():
            return [self.env_runner.sample()]
        if not self._requested:
            self._request()
        # Waiting for every worker, and taking them in order, keeps a run repeatable.
        answers = sorted(workers.fetch_ready_async_reqs(timeout_seconds=None), key=itemgetter(0))
        self._requested = False
        if self.config.env_config["overlap"]:
            self._request()
        # A fault that fails every worker then shows here, and does not restart them for ever.
        return [batch for _, batch in answers] or [self.env_runner.sample()]

    def _request(self) -> None:
        weights = self.env_runner.get_weights()
        progress = {"timestep": self._counters[NUM_ENV_STEPS_SAMPLED]}

        def sample(worker: Any) -> SampleBatch:
            worker.set_weights(weights, progress)
            return worker.sample()

        self._requested = self.env_runner_group.foreach_env_runner_async(sample) > 0

    def _minibatches(self, batch: SampleBatch, rng: np.random.Generator) -> Iterator[Minibatch]:
        flow = self.get_policy().starts_flow(batch[SampleBatch.OBS]).cumsum() - 1
        flows = flow[-1] + 1
        count = min(flows, self.config.train_batch_size // self.config.minibatch_size)
        batch[WHOLE_FLOWS] = flow
        columns = dict(batch.items())
        for _ in range(self.config.num_epochs):
            minibatch_of_hop = (rng.permutation(flows) % count)[flow]
            for number in range(count):
                rows = np.flatnonzero(minibatch_of_hop == number)
                yield [{name: column[rows] for name, column in columns.items()}]
