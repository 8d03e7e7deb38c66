"""Generalised advantage estimation, with returns that may end at each flow."""

import numpy as np

from dtar.arrays import BoolArray, FloatArray
from dtar.compiled import compiled


@compiled
def advantages(
    rewards: FloatArray,
    values: FloatArray,
    next_values: FloatArray,
    cut: BoolArray,
    gamma: float,
    gae_lambda: float,
) -> FloatArray:
    """A_t = δ_t + γ λ A_t+1 up to each `cut`. `next_values` is 0 where a return ends for good."""
    estimates, following = np.empty(len(rewards), np.float32), 0.0
    for index in range(len(rewards) - 1, -1, -1):
        surprise = rewards[index] + gamma * next_values[index] - values[index]
        following = surprise + (0.0 if cut[index] else gamma * gae_lambda * following)
        estimates[index] = following
    return estimates
