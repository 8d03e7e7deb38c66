"""The figures of a reproduction's tables, which have the metrics' fine digits."""

from dtar.results.metrics import CARRIED_SHARE, METRICS
from dtar.results.statistics import Estimate
from dtar.results.table import Number


def number(column: str, value: Estimate | float, unit: str = "") -> Number:
    return Number.of(METRICS[column].fine, value, unit)


def difference(column: str, gap: Estimate) -> Number:
    return Number.difference(METRICS[column].fine, gap)


def points(gap: Estimate) -> Number:
    """The difference of two shares."""
    return Number.difference(CARRIED_SHARE.fine, gap, " points")
