"""Generalised advantage estimation, with returns that may end at each flow."""

from collections.abc import Mapping

import numpy as np

from dtar.arrays import BoolArray, FloatArray
from dtar.compiled import compiled

LEAST_SPREAD_MS = 1.0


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
        td_error = rewards[index] + gamma * next_values[index] - values[index]
        following = td_error + (0.0 if cut[index] else gamma * gae_lambda * following)
        estimates[index] = following
    return estimates


def relative_rewards(credit: Mapping[str, np.ndarray]) -> FloatArray:
    """For the hops of one snapshot, flow after flow. `credit` is the environment's last `info`.

    Each reward has its baseline subtracted, and is divided by the snapshot's standard deviation.
    Otherwise the few snapshots that are far over capacity would be all that is learned from.
    """
    rewards = credit["flow_rewards"] - credit["flow_baselines"]
    return (rewards / (rewards[credit["flow_ends"]].std() + LEAST_SPREAD_MS)).astype(np.float32)


def flow_advantages(
    credit: Mapping[str, np.ndarray], values: FloatArray, gamma: float, gae_lambda: float
) -> FloatArray:
    """Of the `relative_rewards`, with a return that ends at each flow's last hop."""
    ends, rewards = np.ascontiguousarray(credit["flow_ends"]), relative_rewards(credit)
    next_values = np.where(ends, np.float32(0), np.roll(values, -1))
    return advantages(rewards, values, next_values, ends, float(gamma), float(gae_lambda))
