"""A rollout worker that steps all its episodes as arrays, and encodes each flow's graph once."""

from collections import defaultdict
from typing import Any

import numpy as np
import torch
from ray.rllib.evaluation.rollout_worker import RolloutWorker
from ray.rllib.policy.sample_batch import SampleBatch
from scipy.special import log_softmax

from dtar.arrays import FloatArray, Observation
from dtar.cluster.training.advantages import advantages
from dtar.envs.domains.observation import graph_observation, hop_observation
from dtar.envs.domains.vector_env import VectorEnv
from dtar.models.gat.policy import Policy, as_tensors
from dtar.routers.trained import sample_actions
from dtar.seeds import Stream, generator

Columns = dict[str, np.ndarray]


class BatchedRolloutWorker(RolloutWorker):
    """Its batches hold whole flows, so they run a little over the length asked for."""

    _envs: VectorEnv | None = None

    def sample(self, **_: Any) -> SampleBatch:
        env_config = self.config.env_config
        if self._envs is None:
            # With the steps so far in the key, a restarted or resumed worker meets new days.
            key = self.worker_index, self.get_global_vars()["timestep"]
            self._envs = self.env.unwrapped.days(env_config["envs"], *key)
            self._envs.stagger()
            self._rng = generator(self._envs.world.seed, Stream.LEARNER, *key)
        model = self.get_policy().model
        policy = model.policy
        device = next(policy.parameters()).device
        with torch.no_grad():
            hops = roll_out(self._envs, policy.cpu(), env_config["fragment_length"], self._rng)
            last_values = _values(self._envs, policy)
        policy.to(device)
        estimates = _estimate(hops, last_values, env_config["horizon"], self.config)
        return SampleBatch(
            {
                SampleBatch.OBS: hops["observation"],
                SampleBatch.ACTIONS: hops["action"],
                SampleBatch.REWARDS: hops["reward"],
                SampleBatch.ACTION_DIST_INPUTS: hops["logits"],
                SampleBatch.ACTION_LOGP: np.take_along_axis(
                    log_softmax(hops["logits"], axis=1), hops["action"][:, None], axis=1
                )[:, 0],
                "advantages": estimates,
                "value_targets": estimates + hops["value"],
            }
        )


def roll_out(envs: VectorEnv, policy: Policy, wanted: int, rng: np.random.Generator) -> Columns:
    """At least `wanted` hops, day by day and in order of time."""
    parts: dict[str, list[np.ndarray]] = defaultdict(list)
    graphs: list[Observation] = []
    day_ended = []
    count = len(envs.simulator.rows)
    while sum(map(len, parts["day"])) < wanted:
        walk = envs.walk
        graphs.append(graph_observation(walk.flows, policy.pricing))
        encoded = policy.encode(as_tensors(graphs[-1]))
        while len(day := walk.moving):
            hop = hop_observation(walk)
            logits, value = policy.logits_and_value(encoded, torch.from_numpy(day), as_tensors(hop))
            action = sample_actions(logits.numpy(), rng)
            made = hop | {
                "day": day,
                "graph": (len(graphs) - 1) * count + day,
                "logits": logits.numpy(),
                "value": value.numpy(),
                "action": action,
                "reward": envs.hop(action).astype(np.float32),
            }
            for name, rows in made.items():
                parts[name].append(rows)
        day_ended.append(envs.next_flows())
    order = np.argsort(np.concatenate(parts["day"]), kind="stable")
    hops = {name: np.concatenate(pieces)[order] for name, pieces in parts.items()}
    for name in graphs[0]:
        hops[name] = np.concatenate([graph[name] for graph in graphs])[hops["graph"]]
    hops["flow_ends"] = np.diff(hops["graph"], append=-1) != 0
    hops["day_ends"] = hops["flow_ends"] & np.concatenate(day_ended)[hops["graph"]]
    # RLlib flattens a dictionary in the order of its keys.
    flat = [hops[name].reshape(len(order), -1) for name in sorted(graphs[0] | hop)]
    return hops | {"observation": np.concatenate(flat, axis=1, dtype=np.float32)}


def _values(envs: VectorEnv, policy: Policy) -> FloatArray:
    observation = graph_observation(envs.walk.flows, policy.pricing) | hop_observation(envs.walk)
    return policy(as_tensors(observation))[1].numpy()


def _estimate(hops: Columns, last_values: FloatArray, horizon: str, config: Any) -> FloatArray:
    final = hops["flow_ends"] if horizon == "flow" else hops["day_ends"]
    last_sampled = np.diff(hops["day"], append=-1) != 0
    next_values = np.roll(hops["value"], -1)
    next_values[last_sampled] = last_values
    next_values[final] = 0
    cut = final | last_sampled
    return advantages(hops["reward"], hops["value"], next_values, cut, config.gamma, config.lambda_)
