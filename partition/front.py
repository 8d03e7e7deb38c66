"""The partitions that no other beats on both objectives, and the paper's pick among them."""

from dataclasses import dataclass

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.partition.objectives import intra_domain_ratio, load_imbalance
from dtar.partition.problem import PartitionProblem


@dataclass(frozen=True)
class Front:
    """In rising order of both objectives."""

    labels: IntArray
    """(partitions, satellites)."""
    idtr: FloatArray
    imbalance: FloatArray

    def equal_weight_pick(self) -> int:
        """The best sum of IDTR gained and imbalance lost, each over its range on the front."""
        gain = self.idtr / (np.ptp(self.idtr) or 1) - self.imbalance / (np.ptp(self.imbalance) or 1)
        return int(np.argmax(gain))


def scores(labels: IntArray, problem: PartitionProblem) -> tuple[float, float]:
    """The `idtr` and `imbalance` of one partition."""
    domains = problem.limits.domains
    return (
        intra_domain_ratio(labels, problem.affinity, domains),
        load_imbalance(labels, problem.load_shares, domains),
    )


def front_of(partitions: IntArray, problem: PartitionProblem) -> Front:
    """Keeps one partition for each non-dominated pair of scores."""
    idtr, imbalance = np.array([scores(labels, problem) for labels in partitions]).T
    order = np.lexsort((-idtr, imbalance))
    best_before = np.maximum.accumulate(np.concatenate([[-np.inf], idtr[order][:-1]]))
    kept = order[idtr[order] > best_before]
    return Front(partitions[kept], idtr[kept], imbalance[kept])
