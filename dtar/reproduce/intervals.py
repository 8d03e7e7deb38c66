"""Bootstrap intervals for values that come from several seeds.

A resample draws the seeds again, and within each drawn seed its episodes. With one seed the
interval therefore holds the chance of the episodes alone, and none of the training's.
"""

from functools import lru_cache

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.evaluation.statistics import CONFIDENCE, RESAMPLES, Estimate

UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def pooled(values: pd.Series) -> Estimate:
    """The mean of the seeds' means. `values` is indexed by seed and episode."""
    return _ratio(values, pd.Series(1.0, values.index))


def difference(first: pd.Series, second: pd.Series) -> Estimate:
    """`first` − `second`, on the episodes that both have."""
    return pooled(first - second)


def relative_difference(first: pd.Series, second: pd.Series) -> Estimate:
    """The same as a share of the mean of `second`, which is resampled with it."""
    return _ratio(first - second, second)


def spread(values: pd.Series) -> Estimate:
    """The mean, least and greatest of one value for each seed."""
    known = values.dropna()
    return Estimate(known.mean(), known.min(), known.max()) if len(known) else UNKNOWN


def _ratio(above: pd.Series, below: pd.Series) -> Estimate:
    if not below.index.is_(above.index):
        below = below.reindex(above.index)
    pairs = np.column_stack([above.to_numpy(float), below.to_numpy(float)])
    known = ~np.isnan(pairs).any(axis=1)
    pairs, seed = pairs[known], above.index.get_level_values("seed").to_numpy()[known]
    if not len(pairs):
        return UNKNOWN
    seeds = [pairs[seed == each] for each in np.unique(seed)]
    means = np.mean([rows.mean(axis=0) for rows in seeds], axis=0)
    if means[1] == 0:
        return UNKNOWN
    mean = float(means[0] / means[1])
    if len(pairs) < 2:
        return Estimate(mean, np.nan, np.nan)
    within = np.stack([_draws(len(rows)) @ rows / len(rows) for rows in seeds])
    top, bottom = within.reshape(-1, 2).take(_picks(len(seeds)), axis=0).mean(axis=0).T
    tail = (1 - CONFIDENCE) / 2
    low, high = np.quantile(top[bottom != 0] / bottom[bottom != 0], [tail, 1 - tail])
    return Estimate(mean, float(low), float(high))


@lru_cache(maxsize=4)
def _draws(episodes: int) -> FloatArray:
    """How often each resample draws each episode, (resamples, episodes)."""
    chances = np.full(episodes, 1 / episodes)
    return np.random.default_rng(0).multinomial(episodes, chances, RESAMPLES).astype(float)


@lru_cache(maxsize=4)
def _picks(seeds: int) -> IntArray:
    """For each place in each resample, one resample of one seed, (seeds, resamples)."""
    return np.random.default_rng(1).integers(seeds * RESAMPLES, size=(seeds, RESAMPLES))
