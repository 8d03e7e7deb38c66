"""RLlib's PPO at link level, where a flow's reward is known only when its snapshot ends."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from ray.rllib.algorithms.ppo.ppo_torch_policy import PPOTorchPolicy
from ray.rllib.policy.sample_batch import SampleBatch

from dtar.cluster.training.advantages import flow_advantages
from dtar.cluster.training.flow_credit import snapshot_credit
from dtar.cluster.training.link_rollouts import Experience
from dtar.cluster.training.ppo import BatchedPPO, Minibatch, RoutingPPOPolicy, StockPPO
from dtar.models.gat.rllib_model import GRAPH


class LinkPPOPolicy(RoutingPPOPolicy):
    def postprocess_trajectory(
        self, sample_batch: SampleBatch, other_agent_batches: Any = None, episode: Any = None
    ) -> SampleBatch:
        """For the whole episodes of RLlib's own sampling: each flow gets its own reward."""
        batch, values = sample_batch, np.array(sample_batch[SampleBatch.VF_PREDS])
        if episode is None:  # RLlib's first call is on an invented batch.
            batch["advantages"] = batch["value_targets"] = np.zeros_like(values)
            return batch
        credit = snapshot_credit(episode.last_info_for(), len(values))
        batch[SampleBatch.REWARDS] = credit["flow_rewards"].astype(np.float32)
        discounts = self.config["gamma"], self.config["lambda"]
        batch["advantages"] = flow_advantages(credit, values, *discounts)
        batch["value_targets"] = batch["advantages"] + values
        return batch


class StockLinkPPO(StockPPO):
    @classmethod
    def get_default_policy_class(cls, config: Any) -> type[PPOTorchPolicy]:
        return LinkPPOPolicy


class BatchedLinkPPO(StockLinkPPO, BatchedPPO):
    """Learns from the workers' snapshots, which may each have a graph of their own."""

    def _learn(self, batches: list[Any], rng: np.random.Generator) -> tuple[dict[str, float], int]:
        snapshots: list[Experience] = list(chain.from_iterable(batches))
        policy = self.get_policy()
        figures = policy.learn_on_minibatches(self._snapshot_minibatches(snapshots, rng))
        policy.reward_sum += sum(float(snapshot.flow_rewards.sum()) for snapshot in snapshots)
        policy.flows += sum(len(snapshot.flow_rewards) for snapshot in snapshots)
        return figures, sum(snapshot.count for snapshot in snapshots)

    def _snapshot_minibatches(
        self, snapshots: list[Experience], rng: np.random.Generator
    ) -> Iterator[Minibatch]:
        """A snapshot's hops stay together as far as they fit, so that few reports are encoded."""
        config, graphs = self.config, self.config.env_config["graphs"]
        advantages = np.concatenate([snapshot.columns["advantages"] for snapshot in snapshots])
        mean, spread = advantages.mean(), max(advantages.std(), 1e-4)
        count = min(len(advantages), config.train_batch_size // config.minibatch_size)
        for _ in range(config.num_epochs):
            minibatches: list[Minibatch] = [[] for _ in range(count)]
            dealt = 0
            for index in rng.permutation(len(snapshots)):
                snapshot = snapshots[index]
                place = (dealt + rng.permutation(snapshot.count)) * count // len(advantages)
                dealt += snapshot.count
                for number in np.unique(place):
                    rows = np.flatnonzero(place == number)
                    # RLlib takes a variance, which one row lacks.
                    rows = np.resize(rows, max(len(rows), 2))
                    part: dict[str, Any] = {
                        n: column[rows] for n, column in snapshot.columns.items()
                    }
                    part["advantages"] = (part["advantages"] - mean) / spread
                    hops = {name: column[rows] for name, column in snapshot.hops.items()}
                    # Ray's arrays are read-only, which torch does not take.
                    reports = {name: column.copy() for name, column in snapshot.reports.items()}
                    part |= {SampleBatch.OBS: hops | reports, GRAPH: graphs[snapshot.world]}
                    minibatches[number].append(part)
            yield from minibatches
