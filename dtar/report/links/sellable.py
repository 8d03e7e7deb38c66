"""What a router can sell, and how well that is known."""

import math
from typing import NamedTuple

import pandas as pd

from dtar.results.metrics import CAPACITY_LOSS
from dtar.results.onset import lost_shares, onset_of
from dtar.results.table import Number
from dtar.results.wording import gbps


class Sellable(NamedTuple):
    gbps: float
    is_rough: bool = False
    is_floor: bool = False
    """No higher load was tried."""
    is_ceiling: bool = False
    """No lower load was tried, and this one lost too much."""

    @property
    def sells(self) -> bool:
        return self.gbps > 0 and not self.is_ceiling

    @property
    def is_found(self) -> bool:
        return self.sells and not self.is_floor

    @property
    def number(self) -> Number:
        return Number.of_gbps(self.gbps)._replace(bound=">" * self.is_floor + "<" * self.is_ceiling)

    def times(self, other: "Sellable") -> float:
        return self.gbps / other.gbps if self.is_found and other.is_found else math.nan

    def __str__(self) -> str:
        if self.is_floor or self.is_ceiling:
            return f"{'over' if self.is_floor else 'under'} {gbps(self.gbps)}"
        return "about " * self.is_rough + gbps(self.gbps)


def rough_loads(curve: pd.DataFrame, loss: float = CAPACITY_LOSS) -> dict[str, Sellable]:
    """By router, from rows like `coarse_curve.parquet`'s. Two digits are all that they support."""
    found = {}
    for name, lost in lost_shares(curve).items():
        onset = onset_of(lost, loss)
        if not onset.passed_gbps:
            found[name] = Sellable(onset.failed_gbps, True, is_ceiling=True)
        elif math.isinf(onset.failed_gbps):
            found[name] = Sellable(onset.passed_gbps, True, is_floor=True)
        else:
            found[name] = Sellable(float(f"{onset.gbps:.2g}"), True)
    return found
