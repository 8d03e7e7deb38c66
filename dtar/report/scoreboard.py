"""The table of one comparison: each metric of each router, as a number and as a bar."""

from typing import NamedTuple

import numpy as np

from dtar.catalogue.metrics import Metric
from dtar.report.comparison import Comparison, PairedTest
from dtar.report.verdict import Change, change


class Cell(NamedTuple):
    metric: Metric
    mean: str
    interval: str
    bar: list[float]
    """The mean and the interval's ends, in per cent of the column's width."""


class Row(NamedTuple):
    router: str
    delivers_fewer: bool
    cells: list[Cell]
    test: PairedTest | None
    """The subject against this router, as is the change."""
    change: Change | None


def scoreboard(comparison: Comparison, subject: str) -> list[Row]:
    """The best router first."""
    tests = {test.rival: test for test in comparison.tests(subject)}
    return [
        Row(
            router,
            router not in comparison.tiers[0],
            [_cell(comparison, metric, router) for metric in comparison.metrics],
            test := tests.get(router),
            change(comparison, test, test.metric) if test else None,
        )
        for router in comparison.ranking
    ]


def _cell(comparison: Comparison, metric: Metric, router: str) -> Cell:
    column = np.nan_to_num(
        [comparison.estimates[metric.column, name] for name in comparison.ranking]
    )
    value = comparison.estimates[metric.column, router]
    bar = 100 * np.nan_to_num(value).clip(min=0) / (column.max() or 1)
    interval = metric.interval(value.low, value.high)
    return Cell(metric, metric.shown(value.mean), interval, bar.round(1).tolist())
