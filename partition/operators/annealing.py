"""Local search: single moves between neighbouring domains, scored from the change alone."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled, inlined, vectorised
from dtar.network.graph.adjacency import NONE
from dtar.partition.objectives import domain_loads, intra_domain_ratio, squared_deviations
from dtar.partition.operators.moves import can_leave, renumber
from dtar.partition.problem import PartitionProblem


class Aim(NamedTuple):
    """The cost is a soft maximum of how far each objective is from a point, in its own scale.

    A weighted sum would run to one end of a front that is nearly straight. This holds any place
    along it. At sharpness 0 it is the weighted sum.
    """

    idtr: float
    imbalance: float
    idtr_scale: float
    imbalance_scale: float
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
    aim: Aim,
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
    idtr = intra_domain_ratio(labels, affinity, domains)
    cost = _cost(aim, idtr, np.sqrt(domains * squares).mean())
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
        imbalance = _imbalance_after(satellite, old, new, shares, loads, squares)
        moved_cost = _cost(aim, moved_idtr, imbalance)
        if moved_cost > cost and rng.random() > np.exp((cost - moved_cost) / temperature):
            continue
        if can_leave(satellite, labels, neighbours, seen, queue):
            _shift_load(satellite, old, new, shares, loads, squares)
            _shift_member(satellite, old, new, members, sizes)
            labels[satellite], idtr, cost = new, moved_idtr, moved_cost
    renumber(labels, domains)


@inlined
def _cost(aim: Aim, idtr: float, imbalance: float) -> float:
    short = (aim.idtr - idtr) / aim.idtr_scale
    over = (imbalance - aim.imbalance) / aim.imbalance_scale
    if aim.sharpness == 0:
        return (short + over) / 2
    return max(short, over) + np.log1p(np.exp(-aim.sharpness * abs(short - over))) / aim.sharpness


@vectorised
def _imbalance_after(
    satellite: int, old: int, new: int, shares: FloatArray, loads: FloatArray, squares: FloatArray
) -> float:
    total = 0.0
    for step in range(len(squares)):
        share = shares[satellite, step]
        change = 2 * share * (loads[new, step] - loads[old, step] + share)
        total += np.sqrt(max(squares[step] + change, 0.0))
    return total * np.sqrt(len(loads)) / len(squares)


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
