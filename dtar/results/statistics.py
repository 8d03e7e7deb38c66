"""Means and ratios with their intervals, and what an interval says of a claim.

The values are arrays, paired by position, or Series, paired by index. NaNs are left out. An
interval is Student's t over independent units: the seeds' means if the index has a level `seed`
with several seeds, and otherwise the values themselves.
"""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from dtar.results.metrics import Range

CONFIDENCE = 0.95
ONE_SEED = "With one seed, an interval covers the episodes alone, not another training."
# Sums of the same numbers in another order differ by less.
ROUNDING = 1e-9
SLIGHT = 0.01
# Student's t is too narrow on a few skewed values, such as those of rare drops.
ENOUGH_EPISODES = 10
Relation = Literal["ahead", "slightly ahead", "level", "slightly behind", "behind", "unsure"]


class Estimate(NamedTuple):
    mean: float
    low: float = np.nan
    high: float = np.nan

    def scaled(self, factor: float) -> "Estimate":
        low, high = sorted([self.low * factor, self.high * factor])
        return Estimate(self.mean * factor, low, high)

    def within(self, possible: Range) -> "Estimate":
        """Cut to what is possible. The truth lies there, so the interval holds it just as often.

        An impossible mean is a fault, which is left to be seen.
        """
        if not possible.least - ROUNDING <= self.mean <= possible.most + ROUNDING:
            return self
        return Estimate(*np.clip(self, *possible).tolist())


class Verdict(StrEnum):
    """From the weakest: a claim of several parts gets the first that any part has."""

    FAILS = "does not hold"
    NOT_RUN = "not run"
    NOT_APPLICABLE = "does not apply"
    NOT_COMPARABLE = "not comparable"
    NOISE = "within the noise"
    HOLDS = "holds"


def estimate(values: ArrayLike) -> Estimate:
    """The mean, with an interval if there are two units or more."""
    units = _units(_series(values))
    mean, count = float(units.mean()), len(units)
    reach = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * units.sem())
    if reach < ROUNDING * abs(mean):
        reach = 0
    return Estimate(mean, mean - reach, mean + reach)


def paired_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """`first` − `second`, on the episodes that both have."""
    return estimate(_series(first) - _series(second))


def relative_difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """The same as a share of the mean of `second`."""
    return ratio(_series(first) - _series(second), second)


def ratio(above: ArrayLike, below: ArrayLike) -> Estimate:
    """Σ `above` / Σ `below`, such as carried over routed traffic. Seeds weigh alike."""
    return estimate(_linearised(above, below))


def ratio_difference(
    first: tuple[ArrayLike, ArrayLike], second: tuple[ArrayLike, ArrayLike]
) -> Estimate:
    """`ratio(*first)` − `ratio(*second)`, for the same episodes."""
    return paired_difference(_linearised(*first), _linearised(*second))


def above_bound(
    peak_load: pd.Series, bound: pd.Series, delivered: pd.Series, deliverable: pd.Series
) -> pd.Series:
    """One router's peak load / bound − 1 in each episode that has a bound.

    Dropping flows lowers the load, so all are NaN if it dropped a deliverable flow in any of them.
    """
    dropped = (deliverable - delivered).reindex(bound.index) > ROUNDING
    return peak_load / bound.where((bound > 0) & ~dropped.any()) - 1


def at_most(value: Estimate, limit: float) -> Verdict:
    if np.isnan(value.mean):
        return Verdict.NOT_RUN
    if value.high <= limit + ROUNDING:
        return Verdict.HOLDS
    return Verdict.FAILS if value.low > limit + ROUNDING else Verdict.NOISE


def below(value: Estimate, limit: float) -> Verdict:
    """A tie is not below."""
    return at_most(value, limit - 2 * ROUNDING)


def at_least(value: Estimate, limit: float) -> Verdict:
    return at_most(value.scaled(-1), -limit)


def above(value: Estimate, limit: float) -> Verdict:
    return below(value.scaled(-1), -limit)


def weakest(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=list(Verdict).index, default=Verdict.NOT_RUN)


def relation_of(gap: Estimate, higher_is_better: bool = False) -> Relation:
    """What a gap says, as a share. `slightly` is significant but under 1%."""
    if Verdict.HOLDS not in (above(gap, 0), below(gap, 0)):
        return "level"
    is_slight = abs(gap.mean) < SLIGHT - ROUNDING
    if (gap.mean > 0) == higher_is_better:
        return "slightly ahead" if is_slight else "ahead"
    return "slightly behind" if is_slight else "behind"


def error_bars(estimates: Sequence[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    """The means, and the distances down and up to the ends of their intervals."""
    mean, low, high = np.array(estimates).T
    return mean, np.nan_to_num([mean - low, high - mean]).clip(min=0)


def _series(values: ArrayLike) -> pd.Series:
    return pd.Series(values, dtype=float)


def _units(values: pd.Series) -> pd.Series:
    known = values.dropna()
    if "seed" in known.index.names and len(seeds := known.groupby(level="seed").mean()) > 1:
        return seeds
    return known


def _linearised(above: ArrayLike, below: ArrayLike) -> pd.Series:
    """Values whose mean is the ratio, and whose spread is the ratio's to first order."""
    top, bottom = _series(above).align(_series(below))
    base = _units(bottom.where(top.notna())).mean() or np.nan
    value = _units(top.where(bottom.notna())).mean() / base
    return value + (top - value * bottom) / base
