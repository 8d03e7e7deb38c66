"""Local search: single moves between neighbouring domains, scored from the change alone."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined, vectorised
from dtar.network.graph.adjacency import NONE
from dtar.partition.objectives import (
    cut_links,
    domain_loads,
    intra_domain_ratio,
    squared_deviations,
)
from dtar.partition.operators.moves import can_leave, renumber
from dtar.partition.problem import PartitionProblem
from dtar.partition.rounding import GRID


class Scalarisation(NamedTuple):
    """One cost: a soft maximum of how far each objective is above a reference point.

    A weighted sum would run to one end of a front that is nearly straight. This holds any place
    along it. At sharpness 0 it is the weighted sum.
    """

    reference: tuple[float, float, float]
    """−idtr, imbalance and cut."""
    scale: tuple[float, float, float]
    """The unit of each distance. 0 leaves the objective out."""
    sharpness: float


class Schedule(NamedTuple):
    """The temperature falls geometrically from `hot` to `cold`."""

    moves: int
    hot: float
    cold: float


@compiled
def anneal(
    labels: IntArray,
    problem: PartitionProblem,
    scalarisation: Scalarisation,
    schedule: Schedule,
    rng: np.random.Generator,
) -> None:
    """Improves a valid partition in place, and keeps it valid."""
    domains, min_size, max_size = problem.limits
    neighbours, affinity, shares = problem.neighbours, problem.affinity, problem.load_shares
    members, sizes = np.empty((domains, max_size), np.int64), np.zeros(domains, np.int64)
    for satellite in range(len(labels)):
        members[labels[satellite], sizes[labels[satellite]]] = satellite
        sizes[labels[satellite]] += 1
    seen, queue = np.zeros(len(labels), np.bool_), np.empty(len(labels), np.int64)
    loads = domain_loads(labels, shares, domains)
    squares = squared_deviations(loads)
    roots = np.empty_like(squares)
    idtr = intra_domain_ratio(labels, affinity, domains)
    cut = cut_links(labels, neighbours)
    cost = _cost(scalarisation, (-idtr, np.sqrt(domains * squares).mean(), float(cut)))
    temperature = schedule.hot
    cooling = (schedule.cold / schedule.hot) ** (1 / max(schedule.moves, 1))
    for _ in range(schedule.moves):
        temperature *= cooling
        place = rng.random() * len(labels)
        satellite = int(place)
        other = neighbours[satellite, int((place - satellite) * neighbours.shape[1])]
        old, new = labels[satellite], labels[other]
        if other == NONE or old == new or sizes[old] <= min_size or sizes[new] >= max_size:
            continue
        moved_idtr = idtr
        for index in range(sizes[new]):
            moved_idtr += affinity[satellite, members[new, index]]
        for index in range(sizes[old]):
            moved_idtr -= affinity[satellite, members[old, index]]
        imbalance = _imbalance_after(satellite, old, new, shares, loads, squares, roots)
        moved_cut = cut + _more_cut(satellite, new, labels, neighbours)
        moved_cost = _cost(scalarisation, (-moved_idtr, imbalance, float(moved_cut)))
        # A move that is worse by rounding alone draws no number, or all later draws would shift.
        if moved_cost > cost + GRID and rng.random() > np.exp((cost - moved_cost) / temperature):
            continue
        if can_leave(satellite, labels, neighbours, seen, queue):
            _shift_load(satellite, old, new, shares, loads, squares)
            _shift_member(satellite, old, new, members, sizes)
            labels[satellite], idtr, cut, cost = new, moved_idtr, moved_cut, moved_cost
    renumber(labels, domains)


@inlined
def _cost(scalarisation: Scalarisation, costs: tuple[float, float, float]) -> float:
    reference, scale, sharpness = scalarisation
    total, counted = 0.0, 0
    for objective in range(len(costs)):
        if scale[objective] == 0:
            continue
        excess = (costs[objective] - reference[objective]) / scale[objective]
        if counted == 0 or sharpness == 0:
            total += excess
        else:
            softening = np.log1p(np.exp(-sharpness * abs(total - excess))) / sharpness
            total = max(total, excess) + softening
        counted += 1
    return total / counted if sharpness == 0 else total


@inlined
def _more_cut(satellite: int, new: int, labels: IntArray, neighbours: IntArray) -> int:
    """How many more links are cut once the satellite is in the domain `new`."""
    more = 0
    for column in range(neighbours.shape[1]):
        other = neighbours[satellite, column]
        if other != NONE:
            more += int(labels[other] == labels[satellite]) - int(labels[other] == new)
    return more


@vectorised
def _imbalance_after(
    satellite: int,
    old: int,
    new: int,
    shares: FloatArray,
    loads: FloatArray,
    squares: FloatArray,
    roots: FloatArray,
) -> float:
    """`roots` is scratch: with no running sum in it, the loop can use SIMD."""
    for step in range(len(squares)):
        share = shares[satellite, step]
        change = 2 * share * (loads[new, step] - loads[old, step] + share)
        roots[step] = np.sqrt(max(squares[step] + change, 0.0))
    return _sum_in_fours(roots) * np.sqrt(len(loads)) / len(squares)


@inlined
def _sum_in_fours(values: FloatArray) -> float:
    """Four running sums need not wait for one another, and their order is fixed."""
    first = second = third = fourth = 0.0
    for group in range(len(values) // 4):
        first += values[4 * group]
        second += values[4 * group + 1]
        third += values[4 * group + 2]
        fourth += values[4 * group + 3]
    for index in range(len(values) // 4 * 4, len(values)):
        first += values[index]
    return (first + second) + (third + fourth)


@vectorised
def _shift_load(
    satellite: int, old: int, new: int, shares: FloatArray, loads: FloatArray, squares: FloatArray
) -> None:
    for step in range(len(squares)):
        share = shares[satellite, step]
        squares[step] += 2 * share * (loads[new, step] - loads[old, step] + share)
    for step in range(len(squares)):
        loads[old, step] -= shares[satellite, step]
    for step in range(len(squares)):
        loads[new, step] += shares[satellite, step]


@inlined
def _shift_member(satellite: int, old: int, new: int, members: IntArray, sizes: IntArray) -> None:
    sizes[old] -= 1
    for index in range(sizes[old]):
        if members[old, index] == satellite:
            members[old, index] = members[old, sizes[old]]
    members[new, sizes[new]] = satellite
    sizes[new] += 1
