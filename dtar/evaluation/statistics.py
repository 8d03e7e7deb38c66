"""Means with their intervals, as pure functions on arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import bootstrap

CONFIDENCE = 0.95
RESAMPLES = 2_000


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


def estimate(values: ArrayLike) -> Estimate:
    """The mean with its 95% percentile bootstrap interval, which is NaN for a single value.

    NaNs are left out, and the same values always give the same interval.
    """
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return Estimate(float(known[0]) if len(known) else np.nan, np.nan, np.nan)
    low, high = bootstrap(
        (known,),
        np.mean,
        n_resamples=RESAMPLES,
        batch=200,
        confidence_level=CONFIDENCE,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return Estimate(float(known.mean()), float(low), float(high))


def paired_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """`first` − `second`, for values from the same episodes in the same order."""
    return estimate(np.asarray(first, dtype=float) - np.asarray(second, dtype=float))
