"""A table of results, before it is given a file format."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dtar.results.metrics import METRICS
from dtar.results.statistics import Estimate


class Number(NamedTuple):
    """A value in the unit in which it is shown. Its interval may be NaN."""

    value: Estimate
    places: int
    signed: bool = False
    unit: str = ""

    def __str__(self) -> str:
        mean, low, high = (self._digits(part) for part in self.value)
        if math.isnan(self.value.mean):
            return "n/a"
        if math.isnan(self.value.low) or self.value.low == self.value.high:
            return f"{mean}{self.unit}"
        return f"{mean}{self.unit} [{low}, {high}]"

    def _digits(self, part: float) -> str:
        sign = "+" if self.signed and part else ""
        return f"{part + 0.0:{sign},.{self.places}f}".replace("-", "−")


Cell = str | int | Number
Row = dict[str, Cell]


class Table(NamedTuple):
    name: str
    """Its files' stem."""
    title: str
    caption: str
    rows: Sequence[Mapping[str, Cell]]

    @property
    def headings(self) -> list[str]:
        return list(self.rows[0])


def number(metric: str, value: Estimate, signed: bool = False, unit: str = "") -> Number:
    """A `signed` one is a difference, and any other a mean."""
    row = METRICS[metric]
    value = value if signed else Estimate(*map(row.clipped, value))
    return Number(value.scaled(row.scale), row.fine_digits, signed, unit)


def percent(share: Estimate, unit: str = "") -> Number:
    return Number(share.scaled(100), 1, signed=True, unit=unit)


def points(share: Estimate) -> Number:
    return Number(share.scaled(100), 2, signed=True, unit=" points")


def plain(value: float, places: int) -> Number:
    return Number(Estimate(value), places)


def error_bars(estimates: Sequence[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    """The means, and the distances down and up to the ends of their intervals."""
    mean, low, high = np.array(estimates).T
    return mean, np.nan_to_num([mean - low, high - mean]).clip(min=0)
