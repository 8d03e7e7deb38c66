"""Ranks routers on shared episodes: by flows delivered first, and by peak load at equal success."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import pandas as pd

from dtar.catalogue.metrics import LINK_PEAK_LOAD, PEAK_LOAD, SUCCESS, Metric, metrics_of
from dtar.catalogue.scenarios import LINKS
from dtar.evaluation.bound import distances_from_bound
from dtar.evaluation.statistics import Estimate, estimate, paired_difference
from dtar.runs.folder import RunFolder

# A bootstrap over fewer episodes gives intervals that are far too narrow.
ENOUGH_EPISODES = 10
Outcome = Literal["ahead", "behind", "level", "unsure"]


class Duel(NamedTuple):
    router: str
    rival: str
    outcome: Outcome
    metric: Metric
    """The one that decides."""
    difference: Estimate
    """Router − rival."""


@dataclass(frozen=True)
class Contest:
    """The routers' results in one scenario, or on satellite links."""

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
        shown = [metric.column for metric in self.metrics]
        return {key: estimate(values) for key, values in self.results[shown].items()}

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

    def difference(self, metric: Metric, router: str, rival: str) -> Estimate:
        values = self.results[metric.column]
        return paired_difference(values[router], values[rival])

    def duel(self, router: str, rival: str) -> Duel:
        metric = SUCCESS if self._differ_in_success(router, rival) else self.load
        difference = self.difference(metric, router, rival)
        outcome: Outcome
        if self.episodes < ENOUGH_EPISODES:
            outcome = "unsure"
        elif not difference.excludes_zero:
            outcome = "level"
        else:
            outcome = "ahead" if (difference.mean > 0) == (metric == SUCCESS) else "behind"
        return Duel(router, rival, outcome, metric, difference)

    def duels(self, router: str) -> list[Duel]:
        """Against each other router, the best first."""
        return [self.duel(router, rival) for rival in self.ranking if rival != router]

    def _differ_in_success(self, router: str, rival: str) -> bool:
        success = self.results[SUCCESS.column]
        if success[router].mean() == success[rival].mean():
            return False
        few = self.episodes < ENOUGH_EPISODES
        return few or self.difference(SUCCESS, router, rival).excludes_zero


def scenario_contests(episodes: pd.DataFrame, bounds: pd.DataFrame | None = None) -> list[Contest]:
    contests = []
    for scenario, rows in episodes.groupby("scenario", sort=False):
        bound = None
        if bounds is not None and (known := bounds[bounds["scenario"] == scenario]).size:
            bound = known.set_index("episode")["peak_load"]
            rows = rows.merge(distances_from_bound(rows, known), how="left")
        contests.append(_contest(scenario, rows, "episodes", PEAK_LOAD, bound))
    return contests


def link_contest(link_episodes: pd.DataFrame) -> Contest:
    return _contest(LINKS, link_episodes, "link_episodes", LINK_PEAK_LOAD)


def contests_of(folder: RunFolder) -> list[Contest]:
    """The scenarios, then the satellite level. Empty until the run is evaluated."""
    if not folder.is_done("evaluate"):
        return []
    bounds = folder.table("bounds") if folder.has_table("bounds") else None
    contests = scenario_contests(folder.table("episodes"), bounds)
    if folder.has_table("link_episodes"):
        contests.append(link_contest(folder.table("link_episodes")))
    return contests


def subject_of(contests: list[Contest]) -> str:
    """The router that the report is about: DTAR, or without it the best on a normal day."""
    ranking = contests[0].ranking
    return "dtar" if "dtar" in ranking else ranking[0]


def _contest(
    name: str, rows: pd.DataFrame, table: str, load: Metric, bound: pd.Series | None = None
) -> Contest:
    metrics = tuple(dict.fromkeys([SUCCESS, load, *metrics_of(table, rows.columns)]))
    results = rows.pivot(index="episode", columns="router", values=[m.column for m in metrics])
    return Contest(name, results, metrics, bound)
