"""One task of the search: mutate, repair, anneal and score a slice of a generation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.partition.objectives import intra_domain_ratio, load_imbalance
from dtar.partition.operators.annealing import Aim, Schedule, anneal
from dtar.partition.operators.mutation import mutate
from dtar.partition.operators.repair import repair
from dtar.partition.problem import PartitionProblem


class Ground(NamedTuple):
    """What all tasks share."""

    problem: PartitionProblem
    fallback: IntArray
    """A valid partition, which replaces a child that the repair cannot mend."""
    mean_loads: FloatArray


class Annealing(NamedTuple):
    aim: Aim
    schedule: Schedule
    seed: int


class Offspring(NamedTuple):
    """One row, or item, for each child."""

    labels: IntArray
    mutations: IntArray
    draws: FloatArray
    annealings: Sequence[Annealing | None]


class Grown(NamedTuple):
    labels: IntArray
    costs: FloatArray
    """(children, 2): −idtr and imbalance, since pymoo minimises."""


class Mapper(Protocol):
    """Like `map`, with one argument that every call shares."""

    @property
    def slots(self) -> int:
        """How many calls can run at once."""
        ...

    def __call__(
        self,
        task: Callable[[Ground, Offspring], Grown],
        ground: Ground,
        slices: Sequence[Offspring],
    ) -> list[Grown]: ...


class InProcess:
    slots = 1

    def __call__(
        self,
        task: Callable[[Ground, Offspring], Grown],
        ground: Ground,
        slices: Sequence[Offspring],
    ) -> list[Grown]:
        return [task(ground, offspring) for offspring in slices]


def grow(ground: Ground, offspring: Offspring) -> Grown:
    # Copies are writable and contiguous wherever they came from, so numba compiles one variant.
    labels, mutations, draws = (
        offspring.labels.copy(),
        offspring.mutations.copy(),
        offspring.draws.copy(),
    )
    problem = ground.problem
    _vary(labels, mutations, draws, problem, ground.fallback.copy(), ground.mean_loads.copy())
    for child, annealing in zip(labels, offspring.annealings, strict=True):
        if annealing is not None:
            rng = np.random.default_rng(annealing.seed)
            anneal(child, problem, annealing.aim, annealing.schedule, rng)
    return Grown(labels, _costs(labels, problem))


def grow_in_slices(mapper: Mapper, ground: Ground, offspring: Offspring) -> Grown:
    """Deals the children out in turn, so that each task gets its share of the annealing."""
    count = min(mapper.slots, len(offspring.labels))
    slices = [Offspring._make(field[first::count] for field in offspring) for first in range(count)]
    whole = Grown(np.empty_like(offspring.labels), np.empty((len(offspring.labels), 2)))
    for first, grown in enumerate(mapper(grow, ground, slices)):
        whole.labels[first::count], whole.costs[first::count] = grown
    return whole


@compiled
def _vary(
    labels: IntArray,
    mutations: IntArray,
    draws: FloatArray,
    problem: PartitionProblem,
    fallback: IntArray,
    mean_loads: FloatArray,
) -> None:
    for child in range(len(labels)):
        mutate(labels[child], mutations[child], draws[child], problem, mean_loads)
        if not repair(labels[child], problem.neighbours, problem.limits):
            for satellite in range(len(fallback)):
                labels[child, satellite] = fallback[satellite]


@compiled
def _costs(labels: IntArray, problem: PartitionProblem) -> FloatArray:
    costs, domains = np.empty((len(labels), 2)), problem.limits.domains
    for child in range(len(labels)):
        costs[child, 0] = -intra_domain_ratio(labels[child], problem.affinity, domains)
        costs[child, 1] = load_imbalance(labels[child], problem.load_shares, domains)
    return costs
