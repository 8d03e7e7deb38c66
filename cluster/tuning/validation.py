"""The score that ranks trials. It is measured on the network, so no reward weight enters it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dtar.cluster.training.worlds import TrainingWorld
from dtar.cluster.tuning.trials import Trial
from dtar.config.schema import Config
from dtar.config.sections.tuning import TuneConfig
from dtar.envs.domains.world import World
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.evaluation.links.throughput import throughput_table
from dtar.results.metrics import (
    CARRIED_SHARE,
    GROUND_DELAY,
    LIVE_READS,
    PATH_DELAY,
    SERVED_SHARE,
    STRETCH,
    WIDENINGS,
)
from dtar.results.standings import Standings
from dtar.routers.domains.heuristics import LeastLoaded
from dtar.routers.domains.protocol import Router
from dtar.routers.lineup import RouterMaker
from dtar.routers.links.summary_cost import SummaryCost
from dtar.routers.registry import make_router
from dtar.seeds import Stream

LINK_METRICS = (
    SERVED_SHARE,
    GROUND_DELAY,
    CARRIED_SHARE,
    PATH_DELAY,
    STRETCH,
    LIVE_READS,
    WIDENINGS,
)
NORMAL_STRETCH = STRETCH._replace(column="normal_stretch", heading="stretch in normal")
LOST = "lost_share"
FIGURES = {
    "domains": ["success_rate", "peak_load", "hops", "cv"],
    "links": [metric.column for metric in LINK_METRICS],
}
# Added to each lost share, so that a network that loses nothing is scored by its delay.
NEGLIGIBLE_LOSS = 1e-3
# A router that drops a flow which had a path scores above this, and every other at most this.
DROPPING = 1_000
# Keeps the logarithm of a router's lost share finite.
LEAST_LOSS = 1e-4
# With this, 0.01 of stretch above the limit costs as much as 35% more loss.
STRETCH_CHARGE = 30


def figures_of(config: Config) -> list[str]:
    """What each trial of this search reports beside its score."""
    if config.tune.router:
        return [*FIGURES["links"], NORMAL_STRETCH.column]
    return FIGURES[config.train.level]


def validation_of(
    world: TrainingWorld, config: TuneConfig, earlier: Sequence[Trial]
) -> "Validation | LinkValidation":
    if isinstance(world, World):
        return Validation(world, config.episodes, config.hop_weight)
    # A search keeps its scale. Release 0.2.0, which counted no reads, did not weight the stretch.
    ended = [rung for trial in earlier if trial.status != "unfinished" for rung in trial.rungs]
    is_weighted = all(LIVE_READS.column in rung for rung in ended)
    return LinkValidation(world[0], config.episodes, config.delay_weight, is_weighted)


class Validation:
    """Plays the same validation episodes of each scenario for every router."""

    def __init__(self, world: World, episodes: int, hop_weight: float) -> None:
        self._world, self._episodes, self._hop_weight = world, episodes, hop_weight
        # It delivers every flow that has a path, in the fewest hops.
        self._reference = _episode_means(world, LeastLoaded(), episodes)

    def judge(self, router: Router, is_last: bool = True) -> dict[str, float]:
        """`FIGURES` and `score`, which is 1 for `least-loaded` and lower for a better router.

        CV is left out, since load that is added on idle edges lowers it. Such load never lowers
        the peak, and its hops are charged.
        """
        own = _episode_means(self._world, router, self._episodes)
        lost = (self._reference - own)["success_rate"].mean()
        relative = own / self._reference
        cost = (relative["peak_load"] * relative["hops"] ** self._hop_weight).mean()
        score = DROPPING + lost if lost > 0 else min(cost, DROPPING)
        return {"score": float(score)} | {name: float(own[name].mean()) for name in own}


def _episode_means(world: World, router: Router, episodes: int) -> pd.DataFrame:
    """The domain level's `FIGURES` for each scenario."""
    played = evaluate_routers(world, {"trial": router}, episodes, Stream.VALIDATION)
    return played.episodes.groupby("scenario")[FIGURES["domains"]].mean()


class LinkValidation:
    """Plays the same validation snapshots of each scenario for every router."""

    def __init__(
        self, world: LinkWorld, snapshots: int, delay_weight: float, is_weighted: bool
    ) -> None:
        self._maker, self._is_weighted = RouterMaker(world), is_weighted
        self._snapshots, self._delay_weight = snapshots, delay_weight
        rival = SummaryCost(world.config.routers.summary_cost)
        self._reference = link_figures(self._maker, "rival", rival, snapshots, is_weighted)

    def judge(self, router: Router, is_last: bool = True) -> dict[str, float]:
        """`FIGURES` and `score`, which is 1 for `summary-cost` and lower for a better router.

        The domain level's figures take seconds and are no part of the score, so only a trial's
        last rung has them.
        """
        own = link_figures(self._maker, "trial", router, self._snapshots, self._is_weighted)
        reference = self._reference
        lost, usual = (figures[LOST] + NEGLIGIBLE_LOSS for figures in (own, reference))
        # Where nothing is carried there is no delay, and the loss alone decides.
        delay = (own["stretch"] / reference["stretch"]).fillna(1)
        score = (lost / usual * delay**self._delay_weight).fillna(1).mean()
        if is_last:
            own = own.join(_episode_means(self._maker.world, router, self._snapshots))
        return {"score": float(score)} | _means(own)


class RouterValidation:
    """Plays a hand-written router on the same validation snapshots under any settings."""

    def __init__(self, world: LinkWorld) -> None:
        self._maker = RouterMaker(world)

    def judge(self, config: Config) -> dict[str, float]:
        """`figures_of` the router that `config` tunes, under its settings there, and `score`."""
        name, tune = config.tune.router, config.tune
        assert name is not None
        router = make_router(name, self._maker.links, None, None, config)
        own = link_figures(self._maker, name, router, tune.episodes)
        return {
            "score": router_score(own, tune.stretch_limit),
            NORMAL_STRETCH.column: float(own["stretch"]["normal"]),
        } | _means(own)


def router_score(figures: pd.DataFrame, stretch_limit: float) -> float:
    """The mean log of the lost share, with `normal` counted twice, and the charge for stretch."""
    losses = np.log(figures[LOST].fillna(0) + LEAST_LOSS)
    too_long = np.fmax(figures["stretch"]["normal"] - stretch_limit, 0)
    return float((losses.sum() + losses["normal"]) / (len(losses) + 1) + STRETCH_CHARGE * too_long)


def _means(figures: pd.DataFrame) -> dict[str, float]:
    return {column: float(figures[column].mean()) for column in figures if column != LOST}


def link_figures(
    maker: RouterMaker, name: str, router: Any, snapshots: int, is_weighted: bool = True
) -> pd.DataFrame:
    """The link level's `FIGURES` and `LOST` for each scenario, as a run's results define them.

    Unless it `is_weighted`, as in release 0.2.0, a delay is the plain mean of the snapshots', and
    the loss is of the routed traffic.
    """
    lineup = maker.lineup({name: router})
    rows = throughput_table(maker.links, lineup, range(snapshots), Stream.VALIDATION)
    figures = {
        scenario.name: [scenario.estimate(metric, name).mean for metric in LINK_METRICS]
        for scenario in Standings.of(rows)
    }
    table = pd.DataFrame.from_dict(figures, orient="index", columns=FIGURES["links"])
    # What a fixed access rule blocks is the same for every router, and would drown the rest.
    total, is_joint = (
        rows.groupby("scenario").sum(numeric_only=True),
        maker.links.config.ground.access == "joint",
    )
    beyond_help = total["uncovered_gbps" if is_joint else "ground_blocked_gbps"]
    table[LOST] = (1 - total["served_gbps"] / (total["offered_gbps"] - beyond_help)).clip(lower=0)
    if not is_weighted:
        table[LOST] = 1 - table[CARRIED_SHARE.column]
        table.update(rows.groupby("scenario")[[PATH_DELAY.column, STRETCH.column]].mean())
    return table
