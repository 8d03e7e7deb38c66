"""A rollout worker for the link level. It steps the vector form of the registered environment."""

import pickle
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import ray
import torch
from gymnasium.vector import VectorEnv
from ray.rllib.evaluation.rollout_worker import RolloutWorker
from ray.rllib.policy.sample_batch import SampleBatch

from dtar.arrays import Observation
from dtar.cluster.training.advantages import flow_advantages
from dtar.envs import LINKS_ENV_ID
from dtar.envs.links.observation import REPORTED
from dtar.envs.observation import Hop
from dtar.models.gat.link_policy import LinkPolicy
from dtar.models.gat.policy import as_tensors
from dtar.routers.trained import sample_actions
from dtar.seeds import Stream, generator

Columns = dict[str, np.ndarray]


class Experience(NamedTuple):
    """The decisions of one snapshot. What its flows share is kept once for each report."""

    world: int
    """Which of the training's worlds the snapshot was drawn from."""
    reports: Observation
    hops: Observation
    """With each hop's `report`."""
    columns: Columns
    """What PPO's loss reads of each hop."""
    flow_rewards: np.ndarray

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.hops["report"])


class LinkRolloutWorker(RolloutWorker):
    """Its batches hold whole snapshots, so they run over the length asked for."""

    _envs: list[VectorEnv[Any, Any, Any]] | None = None

    def sample(self, **_: Any) -> list[Experience]:
        options = self.config.env_config
        if self._envs is None:
            self._envs = [
                gymnasium.make_vec(LINKS_ENV_ID, options["lanes"], _world=world)
                for world in pickle.loads(ray.get(options["link_worlds"]))
            ]
            # With the steps so far in the key, a restarted or resumed worker meets new snapshots.
            key = self.worker_index, self.get_global_vars()["timestep"]
            self._rng = generator(self.config.seed, Stream.LEARNER, *key)
        policy = self.get_policy().model.policy
        device = next(policy.parameters()).device
        batch: list[Experience] = []
        while sum(experience.count for experience in batch) < options["fragment_length"]:
            world = int(self._rng.integers(len(self._envs)))
            with torch.no_grad():
                played = roll_out(self._envs[world], policy.cpu(), self._rng, self.config)
            batch.append(played._replace(world=world))
        policy.to(device)
        return batch


def roll_out(env: Any, policy: LinkPolicy, rng: np.random.Generator, config: Any) -> Experience:
    """One snapshot, with one pass of the encoder for each report."""
    seen, info = env.reset(seed=int(rng.integers(2**63)))
    reports: list[Observation] = []
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    while not info:
        if not reports or not all(np.array_equal(seen[n][:1], reports[-1][n]) for n in REPORTED):
            reports.append({name: seen[name][:1].copy() for name in REPORTED})
            forecast = policy.encode(as_tensors(reports[-1]), env.graph)
        is_under_way = seen["flow"][:, Hop.CURRENT] != seen["flow"][:, Hop.DESTINATION]
        lane = np.flatnonzero(is_under_way | seen["gateway_end"].any(axis=1))
        hop = {name: rows[lane] for name, rows in seen.items() if name not in REPORTED}
        first = torch.zeros(len(lane), dtype=torch.int64)
        logits, value = policy.logits_and_value(forecast, first, as_tensors(hop))
        actions = np.zeros(env.num_envs, np.int64)
        actions[lane] = sample_actions(logits.numpy(), rng, hop["action_mask"])
        made = hop | {
            "report": np.full(len(lane), len(reports) - 1),
            "lane": lane,
            "step": np.full(len(lane), len(parts["step"])),
            "logits": logits.numpy(),
            "log_p": logits.log_softmax(1).numpy()[np.arange(len(lane)), actions[lane]],
            "value": value.numpy(),
            "action": actions[lane],
        }
        for name, rows in made.items():
            parts[name].append(rows)
        seen, _, _, _, info = env.step(actions)
    order = np.argsort(np.concatenate(parts["lane"]), kind="stable")
    hops = {name: np.concatenate(pieces)[order] for name, pieces in parts.items()}
    credit = _at_each_hop(info, hops["lane"], hops["step"])
    estimates = flow_advantages(credit, hops["value"], config.gamma, config.lambda_)
    return Experience(
        world=0,
        reports={name: np.concatenate([report[name] for report in reports]) for name in REPORTED},
        hops={name: hops[name] for name in (*hop, "report")},
        columns={
            SampleBatch.ACTIONS: hops["action"],
            SampleBatch.ACTION_DIST_INPUTS: hops["logits"],
            SampleBatch.ACTION_LOGP: hops["log_p"],
            "advantages": estimates,
            "value_targets": estimates + hops["value"],
        },
        flow_rewards=credit["flow_rewards"][credit["flow_ends"]],
    )


def _at_each_hop(info: Mapping[str, np.ndarray], lane: np.ndarray, step: np.ndarray) -> Columns:
    return {
        name: info[name][lane, step] for name in ("flow_ends", "flow_rewards", "flow_baselines")
    }
