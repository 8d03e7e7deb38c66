"""The results of all finished jobs, and the way to one router's values among them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dtar.catalogue.routers import AGENT, BASELINES, UNTRAINED
from dtar.catalogue.scenarios import LINK_EPISODES
from dtar.config.schema import Config
from dtar.reproduce.variants import FULL, variant_of
from dtar.results.statistics import Estimate, paired_difference, relative_difference
from dtar.results.wording import counted
from dtar.study.comparison import Comparison, Entry

# The columns that each table has even when no job has given it a row.
COLUMNS = {
    "episodes": ["router", "scenario", "episode"],
    "link_episodes": ["router", "episode"],
    "training": ["router", "steps", "seconds", "reward"],
    "bounds": ["scenario", "episode", "bound"],
    "throughput": ["router", "scenario", "snapshot", "reports"],
    "capacity": ["router", "offered_gbps", "ground_blocked_share", "limit"],
    "front": ["idtr", "imbalance", "chosen"],
}
JUDGED = ("paper", "paper" + FULL, "default", "default" + FULL)


class Results(Comparison):
    """It compares the domain level's variants, and holds the link level's tables too."""

    def __init__(self, config: Config, jobs: Sequence[dict[str, Any]] = (), **tables: Any) -> None:
        self.config, self.jobs = config, jobs
        self.tables = {n: pd.DataFrame(columns=["variant", "seed", *COLUMNS[n]]) for n in COLUMNS}
        self.tables |= {name: rows for name, rows in tables.items() if rows is not None}
        super().__init__(self.tables["episodes"], "variant")
        on_links = self.tables["link_episodes"].assign(scenario=LINK_EPISODES)
        self.rows |= Comparison(on_links, "variant").rows
        self.judged = [variant for variant in JUDGED if self.seeds(variant)]
        """The variants for which the paper's claims are tested."""

    def values(self, entry: Entry, column: str) -> pd.Series:
        """The routers that need no training are scored once for all variants with one world."""
        if entry.router in (AGENT, *BASELINES):
            return super().values(entry, column)
        shared = super().values(entry._replace(design=variant_of(entry.design).world), column)
        return shared[shared.index.isin(self.seeds(entry.design), level="seed")]

    def of(self, variant: str, router: str, scenario: str, column: str) -> pd.Series:
        return self.values(Entry(variant, router, scenario), column)

    def against(
        self, variant: str, rival: str, scenario: str, column: str, router: str = AGENT
    ) -> Estimate:
        """A router's difference from `rival`, as a share of the rival's mean."""
        pair = (self.of(variant, name, scenario, column) for name in (router, rival))
        return relative_difference(*pair)

    def success_gain(self, variant: str, rival: str, scenario: str) -> Estimate:
        pair = (self.of(variant, name, scenario, "success_rate") for name in (AGENT, rival))
        return paired_difference(*pair)

    def seeds(self, variant: str) -> list[int]:
        """Those on which its agent is trained."""
        return self.of(variant, AGENT, "normal", "cv").index.unique("seed").tolist()

    def steps(self, variant: str) -> int:
        budgets = (job["steps"] for job in self.jobs if job["variant"] == variant)
        asked = self.config.reproduce
        return next(budgets, asked.full_steps if variant.endswith(FULL) else asked.steps)

    def budget(self, variant: str) -> str:
        return f"{self.steps(variant):,} steps, {counted(len(self.seeds(variant)), 'seed')}"

    def has_load_term(self, variant: str) -> bool:
        """Whether its agent's reward is more than the paper's, which the baselines get."""
        return any(j["config"]["reward"]["load"] for j in self.jobs if j["variant"] == variant)

    def routers(self, variant: str) -> list[str]:
        """The agent, then the other routers on its episodes."""
        ordered = dict.fromkeys([AGENT, *UNTRAINED, *BASELINES, *(e.router for e in self.rows)])
        return [name for name in ordered if len(self.of(variant, name, "normal", "cv"))]
