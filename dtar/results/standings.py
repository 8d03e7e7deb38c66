"""Ranks routers by what they serve of the same snapshots."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from dtar.catalogue.routers import AGENT, FLAT, FLAT_LIVE, OPTIMUM, router_row
from dtar.results.metrics import (
    CARRIED_SHARE,
    DELAY_P95,
    GROUND_DELAY,
    HANDOVERS,
    INTERRUPTED,
    LIVE_READS,
    OF_OPTIMUM,
    PATH_DELAY,
    PEAK_UTILISATION,
    PRICE_OF_KNOWLEDGE,
    REPORT_RECORDS,
    SERVED,
    SERVED_SHARE,
    STRETCH,
    WIDENINGS,
    Metric,
    Range,
    metrics_of,
)
from dtar.results.statistics import (
    ENOUGH_EPISODES,
    Estimate,
    Relation,
    estimate,
    ratio,
    ratio_difference,
    relation_of,
)
from dtar.results.table import Cells, Number

NOT_HAND_WRITTEN = ("agent", "learned baseline", "installed", "optimum")


@dataclass(frozen=True)
class Standings:
    """The routers' results in one scenario. Each figure is a ratio of sums over the snapshots."""

    name: str
    rows: dict[str, pd.DataFrame]
    """Each router's rows of `throughput.parquet`, by snapshot."""

    @classmethod
    def of(cls, throughput: pd.DataFrame) -> list[Self]:
        """One for each scenario, the normal one first."""
        throughput = with_served(throughput)
        return [
            cls(scenario, dict(iter(rows.set_index("snapshot").groupby("router", sort=False))))
            for scenario, rows in throughput.groupby("scenario", sort=False)
        ]

    @property
    def demand(self) -> pd.DataFrame:
        """Rows whose offered, uncovered and covered traffic is every router's."""
        return next(iter(self.rows.values()))

    @cached_property
    def has_common_ends(self) -> bool:
        """Whether the same traffic was routed for all. Under joint access each picks its ends."""
        routed = self.demand["routed_gbps"]
        return all(rows["routed_gbps"].equals(routed) for rows in self.rows.values())

    @property
    def tells_uncovered(self) -> bool:
        return "hides_uncovered" not in self.demand

    def mean_gbps(self, column: str, router: str | None = None) -> float:
        return float((self.demand if router is None else self.rows[router])[column].mean())

    def share_of_offered(self, column: str, router: str | None = None) -> float:
        return self.mean_gbps(column, router) / (self.mean_gbps("offered_gbps") or 1)

    @cached_property
    def metrics(self) -> list[Metric]:
        """Those that these rows have."""
        derived = [SERVED_SHARE.column, CARRIED_SHARE.column]
        derived += [OF_OPTIMUM.column] * (OPTIMUM in self.rows)
        known = (rows.dropna(axis="columns", how="all") for rows in self.rows.values())
        stored = {column for rows in known for column in rows}
        derived += [GROUND_DELAY.column] * ("delay_ms" in stored)
        return metrics_of("throughput", {*derived, *stored})

    @property
    def delay(self) -> Metric:
        """From ground to ground, unless the release that evaluated the run did not measure that."""
        return GROUND_DELAY if GROUND_DELAY in self.metrics else PATH_DELAY

    def estimate(self, metric: Metric, router: str) -> Estimate:
        return self._estimates[router][metric.column]

    def cells(self, router: str, metrics: Iterable[Metric]) -> Cells:
        return {metric: Number.of(metric, self.estimate(metric, router)) for metric in metrics}

    def shown(self, metric: Metric, router: str) -> str:
        return metric.shown(self.estimate(metric, router).mean)

    @cached_property
    def ranking(self) -> list[str]:
        """The optimum, then the others by what they serve, and at equal traffic by delay."""

        def place(name: str) -> tuple[bool, float, float]:
            served, delay = (self.estimate(m, name).mean for m in (SERVED_SHARE, self.delay))
            return name != OPTIMUM, -round(np.nan_to_num(served), 9), np.nan_to_num(delay)

        return sorted(self.rows, key=place)

    @cached_property
    def subject(self) -> str:
        return subject_among(self.ranking)

    def rival_of(self, router: str) -> str | None:
        """The best other hand-written router. `flat` and `flat-live` are yardsticks instead."""
        others = (name for name in self.ranking if name not in (router, FLAT, FLAT_LIVE))
        return next((n for n in others if router_row(n).kind not in NOT_HAND_WRITTEN), None)

    @property
    def headline_routers(self) -> list[str]:
        """The subject, users' own routers, the best rival and the yardsticks."""
        own = (name for name in self.ranking if router_row(name).kind == "installed")
        wanted = self.subject, *own, self.rival_of(self.subject), FLAT, FLAT_LIVE, OPTIMUM
        return [name for name in dict.fromkeys(wanted) if name is not None and name in self.rows]

    def gap(self, router: str, other: str) -> Estimate:
        """The served share of `router` less that of `other`."""
        first, second = (
            (self.rows[name]["served_gbps"], self.rows[name]["covered_gbps"])
            for name in (router, other)
        )
        return ratio_difference(first, second).within(possible_gaps(router, other))

    def relation(self, router: str, other: str) -> Relation:
        if np.count_nonzero(self.demand["covered_gbps"]) < ENOUGH_EPISODES:
            return "unsure"
        return relation_of(self.gap(router, other), higher_is_better=True)

    @cached_property
    def _estimates(self) -> dict[str, dict[str, Estimate]]:
        return {name: self._figures(name, rows) for name, rows in self.rows.items()}

    def _figures(self, name: str, rows: pd.DataFrame) -> dict[str, Estimate]:
        carried, routed = rows["carried_gbps"], rows["routed_gbps"]
        if name == OPTIMUM and not self.has_common_ends:
            # It then bounds what is served, and nothing else.
            routed = routed * np.nan
        known = rows.reindex(
            columns=[metric.column for metric in (*PRICE_OF_KNOWLEDGE, HANDOVERS, INTERRUPTED)]
        )
        total_ms = rows["path_delay_ms"] * carried
        served, placed = rows["served_gbps"], rows["placed_gbps"]
        bound = self.rows[OPTIMUM]["served_gbps"] if OPTIMUM in self.rows else carried * np.nan
        figures = {
            SERVED_SHARE: ratio(served, rows["covered_gbps"]),
            SERVED: estimate(served),
            HANDOVERS: ratio(known[HANDOVERS.column] * served, served),
            INTERRUPTED: estimate(known[INTERRUPTED.column]),
            GROUND_DELAY: ratio(rows["delay_ms"] * served, served),
            CARRIED_SHARE: ratio(carried, routed),
            OF_OPTIMUM: ratio(served, bound),
            PATH_DELAY: ratio(total_ms, carried),
            DELAY_P95: ratio(rows["delay_p95_ms"] * carried, carried),
            STRETCH: ratio(total_ms, total_ms / rows["stretch"]),
            PEAK_UTILISATION: estimate(rows["peak_utilisation"]),
            LIVE_READS: ratio(known[LIVE_READS.column] * placed, placed),
            REPORT_RECORDS: estimate(known[REPORT_RECORDS.column]),
            WIDENINGS: ratio(known[WIDENINGS.column] * placed, placed),
        }
        return {metric.column: value.within(metric.possible) for metric, value in figures.items()}


def with_served(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows like `throughput.parquet`'s, with what the figures are shares of.

    Release 0.2.0 did not tell uncovered demand from blocked, so there all of it counts as lost.
    """
    if "served_gbps" not in rows:
        served = rows["local_gbps"] + rows["carried_gbps"]
        rows = rows.assign(
            served_gbps=served, uncovered_gbps=0.0, delay_ms=np.nan, hides_uncovered=True
        )
    return rows.assign(
        covered_gbps=rows["offered_gbps"] - rows["uncovered_gbps"],
        placed_gbps=rows["offered_gbps"] - rows["ground_blocked_gbps"],
    )


def possible_gaps(router: str, other: str) -> Range:
    """Of their served shares. No router serves more than the optimum."""
    return Range(0 if router == OPTIMUM else -1, 0 if other == OPTIMUM else 1)


def subject_among(ranking: list[str]) -> str:
    """The router that an answer is about: DTAR, or else the best one that picks domains."""
    by_domains = (name for name in ranking if router_row(name).kind not in ("flat", "optimum"))
    return AGENT if AGENT in ranking else next(by_domains, ranking[0])


def shell_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """Means over the snapshots of rows like `shell_throughput.parquet`'s, by router and shell.

    Each router's last row, the shell `all`, is of the whole fleet.
    """
    rows = rows.assign(total_ms=rows["path_delay_ms"] * rows["carried_gbps"])
    both = pd.concat([rows.astype({"shell": str}), rows.assign(shell="all")])
    sums = both.groupby(["router", "shell"], sort=False)[
        ["routed_gbps", "carried_gbps", "total_ms"]
    ].sum()
    means = sums[["routed_gbps", "carried_gbps"]] / rows["snapshot"].nunique()
    return means.assign(
        carried_share=sums["carried_gbps"] / sums["routed_gbps"],
        path_delay_ms=sums["total_ms"] / sums["carried_gbps"],
    )
