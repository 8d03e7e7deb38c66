"""The score that ranks trials. It is measured on the network, so no reward weight enters it."""

import pandas as pd

from dtar.cluster.training.worlds import TrainingWorld
from dtar.config.sections.tuning import TuneConfig
from dtar.envs.domains.world import World
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.evaluation.links.throughput import throughput_table
from dtar.routers.domains.heuristics import LeastLoaded
from dtar.routers.domains.protocol import Router
from dtar.routers.lineup import RouterMaker
from dtar.routers.links.summary_cost import SummaryCost
from dtar.seeds import Stream

FIGURES = {
    "domains": ["success_rate", "peak_load", "hops", "cv"],
    "links": ["carried_share", "path_delay_ms", "stretch"],
}
# Added to each lost share, so that a network that loses nothing is scored by its delay.
NEGLIGIBLE_LOSS = 1e-3
# A router that drops a flow which had a path scores above this, and every other at most this.
DROPPING = 1_000


def validation_of(world: TrainingWorld, config: TuneConfig) -> "Validation | LinkValidation":
    if isinstance(world, World):
        return Validation(world, config.episodes, config.hop_weight)
    return LinkValidation(world[0], config.episodes, config.delay_weight)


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

    def __init__(self, world: LinkWorld, snapshots: int, delay_weight: float) -> None:
        self._maker = RouterMaker(world)
        self._snapshots, self._delay_weight = snapshots, delay_weight
        self._reference = self._means(SummaryCost(world.config.routers.summary_cost))

    def judge(self, router: Router, is_last: bool = True) -> dict[str, float]:
        """`FIGURES` and `score`, which is 1 for `summary-cost` and lower for a better router.

        The domain level's figures take seconds and are no part of the score, so only a trial's
        last rung has them.
        """
        own, reference = self._means(router), self._reference
        lost, usual = (1 + NEGLIGIBLE_LOSS - means["carried_share"] for means in (own, reference))
        # Where nothing is carried there is no delay, and the loss alone decides.
        delay = (own["stretch"] / reference["stretch"]).fillna(1)
        score = (lost / usual * delay**self._delay_weight).fillna(1).mean()
        if is_last:
            own = own.join(_episode_means(self._maker.world, router, self._snapshots))
        return {"score": float(score)} | {name: float(own[name].mean()) for name in own}

    def _means(self, router: Router) -> pd.DataFrame:
        lineup, numbers = self._maker.lineup({"trial": router}), range(self._snapshots)
        rows = throughput_table(self._maker.links, lineup, numbers, Stream.VALIDATION)
        means = rows.groupby("scenario").mean(numeric_only=True)
        means["carried_share"] = means["carried_gbps"] / means["routed_gbps"]
        return means[FIGURES["links"]]
