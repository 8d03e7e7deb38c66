"""The objectives: the paper's two, as means over the steps that have traffic, and the cut."""

from collections.abc import Sequence

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, vectorised
from dtar.config.sections.partition import OBJECTIVES, Objective
from dtar.network.graph.adjacency import NONE
from dtar.network.traffic.matrices import Traffic
from dtar.partition.operators.moves import grouped
from dtar.partition.problem import PartitionProblem
from dtar.partition.rounding import GRID

# A score times its sign is a cost, which the search minimises.
SIGNS = np.array([-1.0, 1.0, 1.0])


def columns_of(objectives: Sequence[Objective]) -> list[int]:
    """Where `objectives` are among the columns of `costs_of`."""
    return [OBJECTIVES.index(name) for name in objectives]


def fleet_scores(partitions: Sequence[IntArray], traffic: Traffic, links: IntArray) -> FloatArray:
    """idtr, imbalance and cut of each partition, (partitions, 3), with no N × N table."""
    busy = [matrix for matrix in traffic.matrices if matrix.nnz]
    scores = np.zeros((len(partitions), len(OBJECTIVES)))
    for matrix in busy:
        entries, loads = matrix.tocoo(), matrix.sum(axis=0) + matrix.sum(axis=1)
        for own, labels in zip(scores, partitions, strict=True):
            inside = labels[entries.row] == labels[entries.col]
            shares = np.bincount(labels, loads / loads.sum())
            own[:2] += entries.data[inside].sum() / entries.data.sum(), shares.std() / shares.mean()
    scores /= len(busy)
    scores[:, 2] = [np.count_nonzero(np.diff(labels[links])) for labels in partitions]
    return scores


@compiled
def costs_of(partitions: IntArray, problem: PartitionProblem) -> FloatArray:
    """−idtr, imbalance and cut of each row of `partitions`, (partitions, 3)."""
    costs, domains = np.empty((len(partitions), 3)), problem.limits.domains
    for row in range(len(partitions)):
        costs[row, 0] = -intra_domain_ratio(partitions[row], problem.affinity, domains)
        costs[row, 1] = load_imbalance(partitions[row], problem.load_shares, domains)
        costs[row, 2] = cut_links(partitions[row], problem.neighbours)
    return costs


@compiled
def cut_links(labels: IntArray, neighbours: IntArray) -> int:
    """The number of links whose ends lie in different domains. Compact domains cut few."""
    ends = 0
    for satellite in range(len(labels)):
        for column in range(neighbours.shape[1]):
            other = neighbours[satellite, column]
            ends += other != NONE and labels[other] != labels[satellite]
    return ends // 2


@compiled
def intra_domain_ratio(labels: IntArray, affinity: FloatArray, domains: int) -> float:
    """IDTR = Σ T_ij 1[π(i) = π(j)] / Σ T_ij."""
    members, starts = grouped(labels, domains)
    ratio = 0.0
    for domain in range(domains):
        for first in range(starts[domain], starts[domain + 1]):
            for second in range(first + 1, starts[domain + 1]):
                ratio += affinity[members[first], members[second]]
    return ratio


@vectorised
def domain_loads(labels: IntArray, load_shares: FloatArray, domains: int) -> FloatArray:
    """L_d = Σ over its satellites of the traffic sent and received, (domains, steps)."""
    loads = np.zeros((domains, load_shares.shape[1]))
    for satellite in range(len(labels)):
        domain, own = loads[labels[satellite]], load_shares[satellite]
        for step in range(len(own)):
            domain[step] += own[step]
    return loads


@vectorised
def squared_deviations(loads: FloatArray) -> FloatArray:
    """Σ (L_d − mean L)² in each step, for loads that add up to 1."""
    domains, steps = loads.shape
    squares = np.zeros(steps)
    for domain in range(domains):
        for step in range(steps):
            squares[step] += (loads[domain, step] - 1 / domains) ** 2
    return squares


@compiled
def load_imbalance(labels: IntArray, load_shares: FloatArray, domains: int) -> float:
    """std(L) / mean(L): the paper's σ_L, freed of the unit of traffic."""
    total = 0.0
    for squares in squared_deviations(domain_loads(labels, load_shares, domains)):
        total += np.sqrt(domains * squares)
    # Equal loads in another order add up to other last bits.
    return np.rint(total / load_shares.shape[1] / GRID) * GRID
