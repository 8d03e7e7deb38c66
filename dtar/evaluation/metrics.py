"""The figures of an episode between domains."""

import numpy as np

from dtar.arrays import BoolArray, FloatArray
from dtar.envs.domains.simulator import DROPPED, Simulator


def episode_metrics(simulator: Simulator) -> dict[str, FloatArray]:
    """One value for each finished episode. Hops and delay are NaN where nothing was delivered."""
    state = simulator.state
    delivered = state.hops != DROPPED
    hops = mean_where(state.hops, delivered)
    return {
        "cv": state.cv.mean(axis=1),
        "peak_load": state.peak_load.mean(axis=1),
        "hops": hops,
        "delay_ms": hops * simulator.world.hop_delay_ms,
        "success_rate": delivered.mean(axis=1),
        "loss_rate": 1 - delivered.mean(axis=1),
    }


def mean_where(values: np.ndarray, counted: BoolArray) -> FloatArray:
    """The mean of each row's counted values, or NaN."""
    with np.errstate(invalid="ignore"):
        return values.sum(axis=1, where=counted) / counted.sum(axis=1)
