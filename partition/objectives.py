"""The paper's two objectives, as means over the steps that have traffic."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, vectorised
from dtar.partition.operators.moves import grouped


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
    return total / load_shares.shape[1]
