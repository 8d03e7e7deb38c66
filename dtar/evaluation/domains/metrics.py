"""The figures of an episode between domains. Hops and delay are NaN where nothing was delivered."""

from pkgutil import resolve_name

import numpy as np

from dtar.arrays import BoolArray, FloatArray
from dtar.envs.domains.simulator import DROPPED, Simulator
from dtar.results.metrics import METRICS


def episode_metrics(simulator: Simulator) -> dict[str, FloatArray]:
    """By column, one value for each finished episode."""
    return {name: resolve_name(row.maker)(simulator) for name, row in METRICS.items() if row.maker}


def cv(simulator: Simulator) -> FloatArray:
    return simulator.state.cv.mean(axis=1)


def peak_load(simulator: Simulator) -> FloatArray:
    return simulator.state.peak_load.mean(axis=1)


def hops(simulator: Simulator) -> FloatArray:
    return mean_where(simulator.state.hops, simulator.state.hops != DROPPED)


def delay_ms(simulator: Simulator) -> FloatArray:
    return hops(simulator) * simulator.world.hop_delay_ms


def success_rate(simulator: Simulator) -> FloatArray:
    return (simulator.state.hops != DROPPED).mean(axis=1)


def loss_rate(simulator: Simulator) -> FloatArray:
    return 1 - success_rate(simulator)


def mean_where(values: np.ndarray, counted: BoolArray) -> FloatArray:
    """The mean of each row's counted values, or NaN."""
    with np.errstate(invalid="ignore"):
        return values.sum(axis=1, where=counted) / counted.sum(axis=1)
