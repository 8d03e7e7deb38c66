"""NSGA-II's survival, with ties broken by the seed alone."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from dtar.partition.rounding import comparable


class SeededSurvival(RankAndCrowding):
    """pymoo cuts the last front with NumPy's quicksort, which orders equals by the processor."""

    def _do(
        self,
        problem: Problem,
        population: Population,
        *,
        n_survive: int,
        random_state: np.random.Generator,
        **_: Any,
    ) -> Population:
        # Where all survive, pymoo only ranks them and measures their crowding.
        ranked = super()._do(problem, population, n_survive=len(population))
        rank, crowding = ranked.get("rank", "crowding")
        order = np.lexsort([random_state.permutation(len(ranked)), -comparable(crowding), rank])
        return ranked[order[:n_survive]]
