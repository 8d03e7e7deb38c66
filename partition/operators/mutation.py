"""The paper's three mutations.

Each changes `labels` in place. `draws` is (moves, 2), uniform in [0, 1): the caller draws them,
so that a result does not depend on which process computes it.
"""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.network.graph.adjacency import NONE
from dtar.partition.problem import PartitionProblem

UNMUTATED, ALONG_ORBIT, BY_TRAFFIC, AT_BORDER = range(4)


@compiled
def mutate(
    labels: IntArray,
    kind: int,
    draws: FloatArray,
    problem: PartitionProblem,
    mean_loads: FloatArray,
) -> None:
    if kind == ALONG_ORBIT:
        adopt_neighbours_domain(labels, draws, problem.orbit_neighbours)
    elif kind == BY_TRAFFIC:
        unload_busiest_domain(labels, draws, problem, mean_loads)
    elif kind == AT_BORDER:
        adopt_neighbours_domain(labels, draws, problem.neighbours)


@compiled
def adopt_neighbours_domain(labels: IntArray, draws: FloatArray, neighbours: IntArray) -> None:
    """Intra-orbit perturbation over the links in a plane; boundary exploration over all links."""
    for move in range(len(draws)):
        satellite = _next_on_border(labels, neighbours, draws[move, 0], NONE)
        if satellite != NONE:
            foreign = [
                labels[other]
                for other in neighbours[satellite]
                if other != NONE and labels[other] != labels[satellite]
            ]
            labels[satellite] = foreign[int(draws[move, 1] * len(foreign))]


@compiled
def unload_busiest_domain(
    labels: IntArray, draws: FloatArray, problem: PartitionProblem, mean_loads: FloatArray
) -> None:
    """Traffic-aware migration, to the least loaded of the domains that the satellite borders."""
    loads = np.zeros(problem.limits.domains)
    for satellite in range(len(labels)):
        loads[labels[satellite]] += mean_loads[satellite]
    for move in range(len(draws)):
        busiest = np.argmax(loads)
        satellite = _next_on_border(labels, problem.neighbours, draws[move, 0], int(busiest))
        if satellite == NONE:
            return
        lightest = busiest
        for other in problem.neighbours[satellite]:
            if other != NONE and loads[labels[other]] < loads[lightest]:
                lightest = labels[other]
        loads[busiest] -= mean_loads[satellite]
        loads[lightest] += mean_loads[satellite]
        labels[satellite] = lightest


@compiled
def _next_on_border(labels: IntArray, neighbours: IntArray, draw: float, domain: int) -> int:
    """The first border satellite from a random one on: of `domain`, or of any if that is NONE."""
    satellite = int(draw * len(labels))
    for _ in range(len(labels)):
        if domain == NONE or labels[satellite] == domain:
            for column in range(neighbours.shape[1]):
                other = neighbours[satellite, column]
                if other != NONE and labels[other] != labels[satellite]:
                    return satellite
        satellite = satellite + 1 if satellite + 1 < len(labels) else 0
    return NONE
