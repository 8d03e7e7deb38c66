"""What repair and annealing both ask of a partition before they move a satellite."""

import numpy as np

from dtar.arrays import BoolArray, IntArray
from dtar.compiled import compiled
from dtar.network.graph.adjacency import NONE


@compiled
def domain_sizes(labels: IntArray, domains: int) -> IntArray:
    sizes = np.zeros(domains, np.int64)
    for label in labels:
        sizes[label] += 1
    return sizes


@compiled
def grouped(labels: IntArray, domains: int) -> tuple[IntArray, IntArray]:
    """The satellites in order of domain; domain d is `members[starts[d] : starts[d + 1]]`."""
    starts = np.zeros(domains + 1, np.int64)
    for label in labels:
        starts[label + 1] += 1
    for domain in range(domains):
        starts[domain + 1] += starts[domain]
    members, filled = np.empty(len(labels), np.int64), starts.copy()
    for satellite in range(len(labels)):
        members[filled[labels[satellite]]] = satellite
        filled[labels[satellite]] += 1
    return members, starts


@compiled
def flood(
    start: int, labels: IntArray, neighbours: IntArray, seen: BoolArray, queue: IntArray
) -> int:
    """Lists in `queue`, nearest first, what `start` reaches in its domain, and counts it.

    It passes no satellite that is `seen`, and marks those that it lists.
    """
    queue[0], seen[start] = start, True
    done, count = 0, 1
    while done < count:
        for column in range(neighbours.shape[1]):
            other = neighbours[queue[done], column]
            if other != NONE and not seen[other] and labels[other] == labels[start]:
                queue[count], seen[other] = other, True
                count += 1
        done += 1
    return count


@compiled
def can_leave(
    satellite: int, labels: IntArray, neighbours: IntArray, seen: BoolArray, queue: IntArray
) -> bool:
    """Whether its neighbours in its domain stay joined without it. `seen` is left all False."""
    fellows, fellow = 0, NONE
    for column in range(neighbours.shape[1]):
        other = neighbours[satellite, column]
        if other != NONE and labels[other] == labels[satellite]:
            fellows, fellow = fellows + 1, other
    if fellows <= 1:
        return True
    # As `flood`, but it ends at the last of them: a few hops away, however large the domain.
    queue[0], seen[satellite], seen[fellow] = fellow, True, True
    done, reached, fellows = 0, 1, fellows - 1
    while fellows and done < reached:
        for column in range(neighbours.shape[1]):
            other = neighbours[queue[done], column]
            if other != NONE and not seen[other] and labels[other] == labels[satellite]:
                queue[reached], seen[other] = other, True
                reached += 1
                for own in range(neighbours.shape[1]):
                    fellows -= neighbours[satellite, own] == other
        done += 1
    seen[satellite] = False
    for index in range(reached):
        seen[queue[index]] = False
    return fellows == 0


@compiled
def renumber(labels: IntArray, domains: int) -> None:
    """Numbers the domains by first satellite, so that crossover joins like with like."""
    number, used = np.full(domains, NONE), 0
    for satellite in range(len(labels)):
        if number[labels[satellite]] == NONE:
            number[labels[satellite]] = used
            used += 1
        labels[satellite] = number[labels[satellite]]
