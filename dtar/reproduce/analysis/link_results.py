"""The way to one router's figures among the link level's results."""

import pandas as pd

from dtar.catalogue.routers import AGENT, OPTIMUM, ROUTERS
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.link_variants import LINK_VARIANTS, LINKS, ON_REPORTS, Topic
from dtar.results.metrics import CARRIED_SHARE, FROM_ONE, PRICE_OF_KNOWLEDGE, Range
from dtar.results.standings import Standings, possible_gaps
from dtar.results.statistics import Estimate, ratio, ratio_difference

VariantRouter = tuple[str, str]
"""A variant, and one of its routers."""
DEFAULT_AGENT: VariantRouter = LINKS, AGENT


class LinkResults:
    """All variants of a seed meet the same snapshots, so every comparison is paired."""

    def __init__(self, results: Results) -> None:
        self._capacity = results.capacity.set_index("seed")
        seeds = results.throughput.groupby("variant")["seed"].nunique()
        self.on_one_seed: list[str] = list(seeds.index[seeds == 1])
        """The variants whose intervals are taken over the snapshots."""
        self.price = [m for m in PRICE_OF_KNOWLEDGE if m.column in results.throughput]
        self.standings: dict[str, dict[str, Standings]] = {}
        """By variant and scenario."""
        indexed = results.throughput.set_index(["seed", "snapshot"])
        for (variant, scenario), rows in indexed.groupby(["variant", "scenario"]):
            by_router = dict(iter(rows.groupby("router", sort=False)))
            self.standings.setdefault(variant, {})[scenario] = Standings(scenario, by_router)

    def variants(self, *topics: Topic) -> list[str]:
        """The variants of these topics that have results."""
        known = (name for name in LINK_VARIANTS if name in self.standings)
        return [name for name in known if LINK_VARIANTS[name].topic in topics]

    def routers(self, variant: str) -> list[str]:
        """The best first."""
        return self.standings[variant]["normal"].ranking if variant in self.standings else []

    def has(self, scored: VariantRouter) -> bool:
        return scored[1] in self.routers(scored[0])

    def carried(self, scored: VariantRouter, scenario: str) -> Estimate:
        return self.standings[scored[0]][scenario].estimate(CARRIED_SHARE, scored[1])

    def gain(self, scored: VariantRouter, over: VariantRouter, scenario: str) -> Estimate:
        """The difference of the carried shares, on the seeds that both have."""
        first, second = (self._rows(each, scenario) for each in (scored, over))
        shared = first.index.intersection(second.index)
        one, other = (
            (rows["carried_gbps"][shared], rows["routed_gbps"][shared]) for rows in (first, second)
        )
        return ratio_difference(one, other).within(possible_gaps(scored[1], over[1]))

    def loss_ratio(self, scored: VariantRouter, over: VariantRouter, scenario: str) -> Estimate:
        first, second = (self._rows(each, scenario) for each in (scored, over))
        lost_gbps = (rows["routed_gbps"] - rows["carried_gbps"] for rows in (first, second))
        # Where nothing is lost, the difference is a rounding error and no divisor.
        losses = ratio(*(lost.round(6) for lost in lost_gbps))
        return losses.within(FROM_ONE if over[1] == OPTIMUM else Range())

    def by_reports(self) -> dict[int, str]:
        """The variants that differ in their number of reports alone, by that number."""
        counts = {
            int(self._rows((variant, AGENT), "normal")["reports"].iloc[0]): variant
            for variant in self.variants("routers", "reports")
        }
        return dict(sorted(counts.items())) if self.variants("reports") else {}

    def on_reports(self) -> list[str]:
        """The routers that were scored with every number of reports."""
        own = [name for name in self.routers(LINKS) if name not in ROUTERS]
        variants = self.by_reports().values()
        scored = (name for name in own if all(self.has((one, name)) for one in variants))
        return [AGENT, *ON_REPORTS, *sorted(scored)]

    def capacities(self) -> dict[str, pd.DataFrame]:
        """Each router's rows of `capacity.parquet`, by seed, with the highest capacity first."""
        by_router = dict(iter(self._capacity.groupby("router", sort=False)))
        order = self._capacity.groupby("router")["offered_gbps"].mean().sort_values(ascending=False)
        return {router: by_router[router] for router in order.index}

    def _rows(self, scored: VariantRouter, scenario: str) -> pd.DataFrame:
        return self.standings[scored[0]][scenario].rows[scored[1]]
