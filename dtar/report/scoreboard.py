"""The table of one contest: each metric of each router, as a number and as a bar."""

from typing import NamedTuple

import numpy as np

from dtar.catalogue.metrics import Metric
from dtar.report.comparison import Contest, Duel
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
    duel: Duel | None
    """The subject against this router, as is the change."""
    change: Change | None


def scoreboard(contest: Contest, subject: str) -> list[Row]:
    """The best router first."""
    duels = {duel.rival: duel for duel in contest.duels(subject)}
    return [
        Row(
            router,
            router not in contest.tiers[0],
            [_cell(contest, metric, router) for metric in contest.metrics],
            duel := duels.get(router),
            change(contest, duel, duel.metric) if duel else None,
        )
        for router in contest.ranking
    ]


def _cell(contest: Contest, metric: Metric, router: str) -> Cell:
    column = np.nan_to_num([contest.estimates[metric.column, name] for name in contest.ranking])
    value = contest.estimates[metric.column, router]
    bar = 100 * np.nan_to_num(value) / (column.max() or 1)
    interval = metric.interval(value.low, value.high)
    return Cell(metric, metric.shown(value.mean), interval, bar.round(1).tolist())
