"""The score that ranks trials. It is measured on the network, so no reward weight enters it."""

import pandas as pd

from dtar.envs.world import World
from dtar.evaluation.domain_level import evaluate_routers
from dtar.routers.heuristics import LeastLoaded
from dtar.routers.protocol import Router
from dtar.seeds import Stream

FIGURES = ["success_rate", "peak_load", "hops", "cv"]
# A router that drops a flow which had a path scores above this, and every other at most this.
DROPPING = 1_000


class Validation:
    """Plays the same validation episodes of each scenario for every router."""

    def __init__(self, world: World, episodes: int, hop_weight: float) -> None:
        self._world, self._episodes, self._hop_weight = world, episodes, hop_weight
        # It delivers every flow that has a path, in the fewest hops.
        self._reference = self._means(LeastLoaded())

    def judge(self, router: Router) -> dict[str, float]:
        """`FIGURES` and `score`, which is 1 for `least-loaded` and lower for a better router.

        CV is left out, since load that is added on idle edges lowers it. Such load never lowers
        the peak, and its hops are charged.
        """
        own = self._means(router)
        lost = (self._reference - own)["success_rate"].mean()
        relative = own / self._reference
        cost = (relative["peak_load"] * relative["hops"] ** self._hop_weight).mean()
        score = DROPPING + lost if lost > 0 else min(cost, DROPPING)
        return {"score": float(score)} | {name: float(own[name].mean()) for name in FIGURES}

    def _means(self, router: Router) -> pd.DataFrame:
        """`FIGURES` for each scenario."""
        played = evaluate_routers(self._world, {"trial": router}, self._episodes, Stream.VALIDATION)
        return played.episodes.groupby("scenario")[FIGURES].mean()
