"""The Pareto front of a population, and the paper's pick from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.config.sections.partition import OBJECTIVES, Objective
from dtar.partition.objectives import SIGNS, columns_of, costs_of
from dtar.partition.problem import PartitionProblem
from dtar.partition.rounding import comparable


@dataclass(frozen=True)
class Front:
    """The partitions that no other beats on every one of `objectives`, in rising order of IDTR."""

    labels: IntArray
    """(partitions, satellites)."""
    scores: FloatArray
    """(partitions, 3): the `idtr`, `imbalance` and `cut`, whether or not they were objectives."""
    objectives: Sequence[Objective] = OBJECTIVES

    @property
    def idtr(self) -> FloatArray:
        return self.scores[:, OBJECTIVES.index("idtr")]

    @property
    def cut(self) -> FloatArray:
        return self.scores[:, OBJECTIVES.index("cut")]

    def equal_weight_pick(self) -> int:
        """The member with the best sum of the objectives, each over its range on the front."""
        costs = (self.scores * SIGNS)[:, columns_of(self.objectives)]
        ranges = np.ptp(costs, axis=0)
        return int(np.argmin(comparable((costs / np.where(ranges > 0, ranges, 1)).sum(axis=1))))


def scores_of(partitions: IntArray, problem: PartitionProblem) -> FloatArray:
    """The `idtr`, `imbalance` and `cut` of each row of `partitions`, (partitions, 3)."""
    return costs_of(partitions, problem) * SIGNS


def leaves_traffic(scores: FloatArray) -> BoolArray:
    """Whether any traffic passes between domains, for each row of `scores`."""
    return ~np.isclose(scores[:, OBJECTIVES.index("idtr")], 1, rtol=0, atol=1e-12)


def front_of(
    partitions: IntArray, problem: PartitionProblem, objectives: Sequence[Objective]
) -> Front:
    """The rows of `partitions` that are non-dominated in `objectives`; of equals, the first."""
    scores = scores_of(partitions, problem)
    costs = (scores * SIGNS)[:, columns_of(objectives)]
    kept: list[int] = []
    # In lexicographic order, only an earlier partition can dominate a later one.
    for member in np.lexsort(costs.T[::-1]):
        if not (costs[kept] <= costs[member]).all(axis=1).any():
            kept.append(member)
    kept.sort(key=lambda member: tuple(scores[member]))
    return Front(partitions[kept], scores[kept], objectives)


def with_traffic_to_route(front: Front, chosen: int) -> int:
    """With few cities, the front's last partitions may keep every flow inside a domain."""
    with_traffic = np.count_nonzero(leaves_traffic(front.scores))
    return min(chosen, max(int(with_traffic) - 1, 0))
