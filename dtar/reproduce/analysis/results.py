"""The results of all finished jobs, and the way to one router's values among them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import pandas as pd

from dtar.catalogue.routers import AGENT, BASELINES, UNTRAINED, method_of
from dtar.catalogue.scenarios import LINK_EPISODES
from dtar.config.schema import Config
from dtar.reproduce.folder import ReproductionFolder, read_table
from dtar.reproduce.variants import FULL, world_of
from dtar.results.statistics import Estimate, paired_difference, relative_difference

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
NO_EPISODES = pd.MultiIndex.from_arrays([[], []], names=["seed", "episode"])


def _no_rows(name: str) -> pd.DataFrame:
    return pd.DataFrame(columns=["variant", "seed", *COLUMNS[name]])


@dataclass(frozen=True)
class Results:
    config: Config
    episodes: pd.DataFrame
    link_episodes: pd.DataFrame = field(default_factory=lambda: _no_rows("link_episodes"))
    training: pd.DataFrame = field(default_factory=lambda: _no_rows("training"))
    bounds: pd.DataFrame = field(default_factory=lambda: _no_rows("bounds"))
    front: pd.DataFrame = field(default_factory=lambda: _no_rows("front"))
    throughput: pd.DataFrame = field(default_factory=lambda: _no_rows("throughput"))
    capacity: pd.DataFrame = field(default_factory=lambda: _no_rows("capacity"))
    jobs: Sequence[dict[str, Any]] = ()

    @classmethod
    def stored_in(cls, folder: ReproductionFolder) -> Self:
        jobs = folder.finished_jobs()
        tables = {name: _gathered(folder, jobs, name) for name in COLUMNS}
        return cls(folder.setup.default, jobs=jobs, **tables)

    def values(self, variant: str, router: str, scenario: str, metric: str) -> pd.Series:
        """Indexed by seed and episode, and empty if it was not run."""
        is_trained = router == AGENT or router in BASELINES
        owner = variant if is_trained else world_of(variant)
        rows = self._rows.get((owner, router, scenario))
        if rows is None:
            return pd.Series(index=NO_EPISODES, dtype=float)
        if is_trained or self._seeds.get((owner, router)) == self.seeds(variant):
            return rows[metric]
        return rows[metric][rows.index.isin(self.seeds(variant), level="seed")]

    def against(
        self, variant: str, rival: str, scenario: str, metric: str, router: str = AGENT
    ) -> Estimate:
        """A router's difference from `rival`, as a share of the rival's mean."""
        pair = (self.values(variant, name, scenario, metric) for name in (router, rival))
        return relative_difference(*pair)

    def change(self, variant: str, parent: str, scenario: str, metric: str) -> Estimate:
        """The same for one variant's agent and another's."""
        pair = (self.values(name, AGENT, scenario, metric) for name in (variant, parent))
        return relative_difference(*pair)

    def success_gain(self, variant: str, rival: str, scenario: str) -> Estimate:
        pair = (self.values(variant, name, scenario, "success_rate") for name in (AGENT, rival))
        return paired_difference(*pair)

    def seeds(self, variant: str) -> list[int]:
        """Those on which its agent is trained."""
        return self._seeds.get((variant, AGENT), [])

    def steps(self, variant: str) -> int:
        budgets = (job["steps"] for job in self.jobs if job["variant"] == variant)
        asked = self.config.reproduce
        return next(budgets, asked.full_steps if variant.endswith(FULL) else asked.steps)

    def has_load_term(self, variant: str) -> bool:
        """Whether its agent's reward is more than the paper's, which the baselines get."""
        own = (job for job in self.jobs if job["variant"] == variant)
        return any(job["config"]["reward"]["load"] for job in own)

    def routers(self, variant: str) -> list[str]:
        """The agent, then the other routers on its episodes."""
        stored = dict.fromkeys(router for _, router, _ in self._rows)
        ordered = dict.fromkeys([AGENT, *UNTRAINED, *sorted(BASELINES, key=_by_method), *stored])
        return [name for name in ordered if len(self.values(variant, name, "normal", "cv"))]

    @property
    def judged(self) -> list[str]:
        """The variants for which the paper's claims are tested."""
        return [variant for variant in JUDGED if self.seeds(variant)]

    @cached_property
    def _seeds(self) -> dict[tuple[str, str], list[int]]:
        by_router = self.episodes.groupby(["variant", "router"])["seed"]
        return {key: sorted(seeds.unique().tolist()) for key, seeds in by_router}

    @cached_property
    def _rows(self) -> dict[tuple[str, str, str], pd.DataFrame]:
        return {
            key: rows.set_index(["seed", "episode"]).sort_index()
            for table in (self.episodes, self.link_episodes.assign(scenario=LINK_EPISODES))
            for key, rows in table.groupby(["variant", "router", "scenario"], sort=False)
        }


def _by_method(baseline: str) -> int:
    return BASELINES.index(method_of(baseline))


def _gathered(
    folder: ReproductionFolder, jobs: Sequence[dict[str, Any]], name: str
) -> pd.DataFrame:
    """The table `name` of every job that has one, with `variant` and `seed` in front."""
    tables = []
    for job in jobs:
        path = folder.job_path(job["name"]) / f"{name}.parquet"
        if path.exists():
            table = read_table(path)
            table = table.assign(variant=table.get("variant", job["variant"]), seed=job["seed"])
            tables.append(table[list(dict.fromkeys(["variant", "seed", *table]))])
    return pd.concat(tables, ignore_index=True) if tables else _no_rows(name)
