"""A trained policy as a router."""

import numpy as np
import torch

from dtar.arrays import FloatArray, IntArray
from dtar.envs.flows import Flows
from dtar.envs.observation import graph_observation, hop_observation
from dtar.envs.walk import Walk
from dtar.models.gat.policy import Policy, as_tensors
from dtar.models.threads import one_thread


class PolicyRouter:
    def __init__(self, policy: Policy, choice: str | None = None) -> None:
        """`choice` takes the place of the `agent.choice` that the policy was trained with."""
        self.policy, self._choice = policy, choice or policy.config.choice

    @one_thread()
    @torch.inference_mode()
    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        choice = self._choice
        # Controllers that all take the best hop on the same old loads herd onto it.
        samples = choice == "sample" or (choice == "auto" and flows.is_late)
        walk = Walk(flows)
        encoded = self.policy.encode(as_tensors(graph_observation(flows, self.policy.pricing)))
        while len(walk.moving):
            hops = as_tensors(hop_observation(walk))
            logits = self.policy.logits(encoded, torch.from_numpy(walk.moving), hops).numpy()
            walk.move(sample_actions(logits, rng) if samples else logits.argmax(axis=1))
        return walk.paths


def sample_actions(logits: FloatArray, rng: np.random.Generator) -> IntArray:
    """One draw from the softmax of each row, by the Gumbel-max rule."""
    return (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
