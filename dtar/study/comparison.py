"""The figures of designs and their routers, and the paired differences between them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dtar.catalogue.routers import OPTIMUM
from dtar.catalogue.scenarios import SCENARIOS
from dtar.results import metrics, statistics
from dtar.results.metrics import CARRIED_SHARE, GROUND_DELAY, SERVED_SHARE, Metric
from dtar.results.standings import Standings, possible_gaps, with_served
from dtar.results.statistics import Estimate, estimate, paired_difference, relative_difference
from dtar.results.table import Cells, Number

NO_UNITS = pd.MultiIndex.from_arrays([[], []], names=["seed", "episode"])


class Entry(NamedTuple):
    design: str
    router: str
    scenario: str = "normal"

    def under(self, scenario: str) -> "Entry":
        return self._replace(scenario=scenario)


class Comparison:
    """One table of all runs. Its rows are paired by seed, and by episode or snapshot."""

    def __init__(self, table: pd.DataFrame, by: str = "design") -> None:
        index = ["seed", *table.columns.intersection(["episode", "snapshot"])]
        table = table.assign(scenario=table.get("scenario", "normal"))
        self.rows = {
            Entry(*key): rows.set_index(index).sort_index()
            for key, rows in table.groupby([by, "router", "scenario"], sort=False)
        }

    def values(self, entry: Entry, column: str) -> pd.Series:
        """Empty if it was not run."""
        if entry in self.rows and column in self.rows[entry]:
            return self.rows[entry][column]
        return pd.Series(index=NO_UNITS, dtype=float)

    def mean(self, entry: Entry, metric: Metric) -> Estimate:
        return estimate(self.values(entry, metric.column))

    def gap(self, entry: Entry, other: Entry, metric: Metric) -> Estimate:
        return paired_difference(*(self.values(each, metric.column) for each in (entry, other)))

    def change(self, entry: Entry, other: Entry, metric: Metric) -> Estimate:
        """The gap as a share of the other's mean."""
        return relative_difference(*(self.values(each, metric.column) for each in (entry, other)))

    def means(self, entry: Entry, *metrics: Metric) -> Cells:
        return {m.heading: Number.of(m.fine, self.mean(entry, m)) for m in metrics}

    def changes(self, entry: Entry, other: Entry | None, *metrics: Metric) -> Cells:
        return {
            f"{m.heading} %": Number.change(self.change(entry, other, m)) if other else ""
            for m in metrics
        }

    def gain(self, entry: Entry, other: Entry, metric: Metric) -> Number | str:
        """An empty cell where there is nothing to compare with."""
        if entry == other or not {entry, other} <= self.rows.keys():
            return ""
        unit = " points" * (metric.unit == "%")
        return Number.difference(metric.fine, self.gap(entry, other, metric), unit)


class LinkComparison(Comparison):
    """Of `throughput.parquet`, where a figure is a ratio of sums."""

    def __init__(self, table: pd.DataFrame, by: str = "design") -> None:
        # The jobs of release 0.2.0 did not count what is served, and may stand beside newer ones.
        is_old = table.reindex(columns=["served_gbps"])["served_gbps"].isna()
        parts = table[~is_old], table[is_old].drop(columns="served_gbps", errors="ignore")
        super().__init__(pd.concat([with_served(p) for p in parts if len(p)] or [table]), by)
        self.price = [metric for metric in metrics.PRICE_OF_KNOWLEDGE if metric.column in table]
        self._standings: dict[tuple[str, str], Standings] = {}
        for (design, router, scenario), rows in self.rows.items():
            own = self._standings.setdefault((design, scenario), Standings(scenario, {}))
            own.rows[router] = rows

    def routers(self, design: str) -> list[str]:
        """The best first."""
        standings = self._standings.get((design, "normal"))
        return standings.ranking if standings else []

    def mean(self, entry: Entry, metric: Metric) -> Estimate:
        return self._standings[entry.design, entry.scenario].estimate(metric, entry.router)

    def gap(self, entry: Entry, other: Entry, metric: Metric) -> Estimate:
        shared = self.rows[entry].index.intersection(self.rows[other].index)
        first, second = (_sums(self.rows[each].loc[shared], metric) for each in (entry, other))
        gap = statistics.ratio_difference(first, second)
        # The optimum bounds only the routers of its own design.
        is_bounded = entry.design == other.design and OPTIMUM in (entry.router, other.router)
        return gap.within(possible_gaps(entry.router, other.router)) if is_bounded else gap

    def lost_gbps(self, entry: Entry) -> pd.Series:
        """Where nothing is lost it is 0, and not a rounding error."""
        return (self.values(entry, "covered_gbps") - self.values(entry, "served_gbps")).round(6)

    def shares(self, entry: Entry, metric: Metric) -> Cells:
        return {
            f"{metric.heading} {name}": Number.of(metric.fine, self.mean(entry.under(name), metric))
            for name in SCENARIOS
        }

    def gains(self, entry: Entry, other: Entry, metric: Metric, label: str) -> Cells:
        pairs = {name: (entry.under(name), other.under(name)) for name in SCENARIOS}
        return {f"{label} {name}": self.gain(*pair, metric) for name, pair in pairs.items()}

    def lead(self, entry: Entry, other: Entry | None = None) -> Cells:
        """What every table of routers begins with: the served share, the delay and the gain."""
        cells = self.shares(entry, SERVED_SHARE) | self.means(entry, GROUND_DELAY)
        return cells | (self.gains(entry, other, SERVED_SHARE, "served gain") if other else {})


def _sums(rows: pd.DataFrame, metric: Metric) -> tuple[pd.Series, pd.Series]:
    return {
        SERVED_SHARE: (rows["served_gbps"], rows["covered_gbps"]),
        CARRIED_SHARE: (rows["carried_gbps"], rows["routed_gbps"]),
        GROUND_DELAY: (rows["delay_ms"] * rows["served_gbps"], rows["served_gbps"]),
    }[metric]


def reward_windows(training: pd.DataFrame, steps: int, count: int) -> pd.Series:
    """The mean reward of a flow, by seed and by the step at which each of `count` windows ends."""
    width = steps / count
    # Training ends with the first batch past the budget.
    ends = np.ceil(training["steps"].astype(float) / width).clip(upper=count) * width
    return training["reward"].astype(float).groupby([training["seed"], ends]).mean()
