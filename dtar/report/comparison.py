"""Ranks routers on shared episodes: by flows delivered first, and by peak load at equal success."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from dtar.catalogue.routers import AGENT
from dtar.catalogue.scenarios import LINK_EPISODES
from dtar.evaluation.domains.bound import with_distances
from dtar.results.metrics import (
    CHANGES,
    LINK_PEAK_LOAD,
    METRICS,
    PEAK_LOAD,
    SUCCESS,
    Metric,
    metrics_of,
)
from dtar.results.statistics import (
    ENOUGH_EPISODES,
    Estimate,
    Relation,
    estimate,
    paired_difference,
    relation_of,
    relative_difference,
)
from dtar.runs.folder import RunFolder


class PairedTest(NamedTuple):
    router: str
    rival: str
    metric: Metric
    gap: Estimate
    """Router − rival: in points for a share, and otherwise over the rival's mean."""
    relation: Relation


@dataclass(frozen=True)
class Comparison:
    """The routers' results in one scenario, or on links without a capacity."""

    name: str
    results: pd.DataFrame
    """A row for each episode, and a column for each (metric, router)."""
    metrics: tuple[Metric, ...]
    """Success, then the load that ranks, then the others."""
    bound: pd.Series | None = None

    @property
    def load(self) -> Metric:
        return self.metrics[1]

    @property
    def episodes(self) -> int:
        return len(self.results)

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        """By (metric's column, router)."""
        return {
            (column, router): estimate(values).within(METRICS[column].possible)
            for (column, router), values in self.results.items()
        }

    @cached_property
    def tiers(self) -> list[list[str]]:
        """Routers of equal success, the most successful first, and within a tier by load."""
        success, load = (self.results[metric.column].mean() for metric in self.metrics[:2])
        left, tiers = list(success.sort_values(ascending=False, kind="stable").index), []
        while left:
            tier = [name for name in left if not self._differ_in_success(name, left[0])]
            tiers.append(sorted(tier, key=load.get))
            left = [name for name in left if name not in tier]
        return tiers

    @property
    def ranking(self) -> list[str]:
        return [name for tier in self.tiers for name in tier]

    def test(self, metric: Metric, router: str, rival: str) -> PairedTest:
        values = self.results[metric.column]
        if metric.unit == "%":
            gap = paired_difference(values[router], values[rival]).within(
                metric.possible.differences
            )
        else:
            gap = relative_difference(values[router], values[rival]).within(CHANGES)
        if self.episodes < ENOUGH_EPISODES:
            return PairedTest(router, rival, metric, gap, "unsure")
        return PairedTest(router, rival, metric, gap, relation_of(gap, metric.higher_is_better))

    def tests(self, router: str) -> list[PairedTest]:
        """Against each other router, the best first, on the metric that decides."""
        return [
            self.test(
                SUCCESS if self._differ_in_success(router, rival) else self.load, router, rival
            )
            for rival in self.ranking
            if rival != router
        ]

    def _differ_in_success(self, router: str, rival: str) -> bool:
        test = self.test(SUCCESS, router, rival)
        return test.relation != "level" and abs(test.gap.mean) > 0


def scenario_comparisons(
    episodes: pd.DataFrame, bounds: pd.DataFrame | None = None
) -> list[Comparison]:
    comparisons = []
    for scenario, rows in episodes.groupby("scenario", sort=False):
        bound = None
        if bounds is not None and (known := bounds[bounds["scenario"] == scenario]).size:
            bound, rows = known.set_index("episode")["peak_load"], with_distances(rows, known)
        comparisons.append(_comparison(scenario, rows, "episodes", PEAK_LOAD, bound))
    return comparisons


def comparisons_of(folder: RunFolder) -> list[Comparison]:
    """The scenarios, then the satellite level. Empty where the run has no such results."""
    if not folder.has_table("episodes"):
        return []
    bounds = folder.table("bounds") if folder.has_table("bounds") else None
    comparisons = scenario_comparisons(folder.table("episodes"), bounds)
    rows = folder.table("link_episodes")
    return [*comparisons, _comparison(LINK_EPISODES, rows, "link_episodes", LINK_PEAK_LOAD)]


def subject_of(comparisons: list[Comparison]) -> str:
    """The router that the report is about: DTAR, or without it the best on a normal day."""
    ranking = comparisons[0].ranking
    return AGENT if AGENT in ranking else ranking[0]


def _comparison(
    name: str, rows: pd.DataFrame, table: str, load: Metric, bound: pd.Series | None = None
) -> Comparison:
    metrics = tuple(dict.fromkeys([SUCCESS, load, *metrics_of(table, rows.columns)]))
    results = rows.pivot(index="episode", columns="router", values=[m.column for m in metrics])
    return Comparison(name, results, metrics, bound)
