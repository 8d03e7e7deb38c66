"""Where a router's loss begins, read from a curve of a few loads."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from dtar.results.metrics import CAPACITY_LOSS
from dtar.results.standings import with_served
from dtar.results.statistics import ROUNDING


class Onset(NamedTuple):
    """The load at which the loss reaches its limit, and the loads tried on either side of it."""

    gbps: float
    """NaN unless a load was tried on both sides."""
    passed_gbps: float
    """0 if every load lost too much."""
    failed_gbps: float
    """Infinity if the highest load did not."""


def lost_shares(curve: pd.DataFrame) -> dict[str, pd.Series]:
    """By router and rising load, for rows like `coarse_curve.parquet`'s that have any coverage."""
    rates = with_served(curve)[["served_gbps", "covered_gbps"]].mul(curve.get("weight", 1), axis=0)
    sums = rates.groupby([curve["router"], curve["load_gbps"]]).sum()
    sums = sums[sums["covered_gbps"] > 0]
    lost = (1 - sums["served_gbps"] / sums["covered_gbps"]).clip(lower=0)
    return {name: lost[name] for name in lost.index.unique("router")}


def onset_of(lost: pd.Series, loss: float = CAPACITY_LOSS) -> Onset:
    """Past its onset, a loss grows about as the square of the excess load."""
    passed = float(max(lost.index[lost <= loss + ROUNDING], default=0))
    failed = float(min(lost.index[lost.index > passed], default=math.inf))
    if not passed or math.isinf(failed):
        return Onset(math.nan, passed, failed)
    ends = [passed, failed]
    crossing = np.interp(loss**0.5, np.sqrt(lost[ends]), np.log(ends))
    return Onset(float(np.exp(crossing)), passed, failed)
