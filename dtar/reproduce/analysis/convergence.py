"""When a training has settled, and at what reward."""

import math

import numpy as np
import pandas as pd
from scipy.signal import detrend

from dtar.reproduce.analysis.results import Results
from dtar.results.statistics import Estimate
from dtar.study.comparison import NO_UNITS, reward_windows

WINDOWS = 20
FINAL_WINDOWS = 2
# In units of `reward.arrival`. A share of each curve's own rise would favour those that start low.
TOLERANCE = 0.02
# Any curve is near its own end, so it must have been there before this share of the training.
LATEST = 0.8
FINAL_PARTS = 5
# The luck of the training days moves a flat curve too, and by more than the tolerance.
SCATTERS = 3
CRITERION = (
    f"It has converged once each further 1/{WINDOWS} of it stays within {TOLERANCE:g} × "
    f"reward.arrival, or {SCATTERS} scatters, of the final reward, by {LATEST:.0%} of its steps."
)


def windows(results: Results, variant: str, router: str, count: int) -> pd.Series:
    rows = results.tables["training"].query("variant == @variant and router == @router")
    return reward_windows(rows, results.steps(variant), count)


def converged_at(results: Results, variant: str, router: str) -> pd.Series:
    """The step for each seed, which is infinite where the training never settled."""
    tolerance = TOLERANCE * (results.config.reward.arrival or 1)
    steps = {}
    for seed, both_levels in windows(results, variant, router, WINDOWS).groupby(level="seed"):
        curve = both_levels.droplevel("seed")
        band = max(tolerance, SCATTERS * _scatter(curve.iloc[len(curve) // 2 :]))
        near = (curve - curve.iloc[-FINAL_WINDOWS:].mean()).abs() <= band
        settled = curve.index[near[::-1].cummin()[::-1]]
        in_time = len(settled) and settled[0] <= LATEST * results.steps(variant)
        steps[seed] = settled[0] if in_time else math.inf
    return pd.Series(steps, dtype=float)


def _scatter(curve: pd.Series) -> float:
    """The standard deviation about a straight line, so that a steady rise is no scatter."""
    if len(curve) < 3:
        return 0.0
    return float(np.std(detrend(curve.to_numpy()), ddof=2))


def final_rewards(results: Results, variant: str, router: str) -> pd.Series:
    """The reward in equal parts of the final windows, which an interval treats as episodes."""
    count = WINDOWS * FINAL_PARTS // FINAL_WINDOWS
    parts = windows(results, variant, router, count)
    if parts.empty:
        return pd.Series(index=NO_UNITS, dtype=float)
    start = results.steps(variant) / count * (count - FINAL_PARTS + 0.5)
    return parts[parts.index.get_level_values("steps") > start].rename_axis(NO_UNITS.names)


def spread(values: pd.Series) -> Estimate:
    """The mean, least and greatest of one value for each seed."""
    return Estimate(values.mean(), values.min(), values.max())


def described(steps: pd.Series) -> str:
    """Each seed's step of convergence."""
    return " / ".join("never" if math.isinf(step) else f"{step:,.0f}" for step in steps)
