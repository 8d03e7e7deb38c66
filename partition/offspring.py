"""One task of the search: mutate, repair, anneal and score a slice of a generation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.config.sections.partition import OBJECTIVES
from dtar.partition.objectives import costs_of
from dtar.partition.operators.annealing import Scalarisation, Schedule, anneal
from dtar.partition.operators.mutation import mutate
from dtar.partition.operators.repair import repair
from dtar.partition.problem import PartitionProblem

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class SearchContext(NamedTuple):
    """What all tasks share."""

    problem: PartitionProblem
    fallback: IntArray
    """A valid partition, which replaces a child that the repair cannot mend."""
    mean_loads: FloatArray


class Annealing(NamedTuple):
    scalarisation: Scalarisation
    schedule: Schedule
    seed: int


class Offspring(NamedTuple):
    """One row, or item, for each child."""

    labels: IntArray
    mutations: IntArray
    draws: FloatArray
    annealings: Sequence[Annealing | None]


class Scored(NamedTuple):
    """The children as valid partitions."""

    labels: IntArray
    costs: FloatArray
    """(children, 3): −idtr, imbalance and cut, since pymoo minimises."""


class Mapper(Protocol):
    """Like `map`, with one argument that every call shares."""

    @property
    def slots(self) -> int:
        """How many calls can run at once."""
        ...

    def __call__(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]: ...


class InProcess:
    slots = 1

    def __call__(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        return [task(shared, item) for item in items]


def vary_and_score(context: SearchContext, offspring: Offspring) -> Scored:
    """Mutates, repairs, anneals and scores each child, as `offspring` plans it."""
    # Copies are writable and contiguous wherever they came from, so numba compiles one variant.
    labels, mutations, draws = (
        offspring.labels.copy(),
        offspring.mutations.copy(),
        offspring.draws.copy(),
    )
    problem = context.problem
    _vary(labels, mutations, draws, problem, context.fallback.copy(), context.mean_loads.copy())
    for child, annealing in zip(labels, offspring.annealings, strict=True):
        if annealing is not None:
            rng = np.random.default_rng(annealing.seed)
            anneal(child, problem, annealing.scalarisation, annealing.schedule, rng)
    return Scored(labels, costs_of(labels, problem))


def score_in_slices(mapper: Mapper, context: SearchContext, offspring: Offspring) -> Scored:
    """Deals the children out in turn, so that each task gets its share of the annealing."""
    count = min(mapper.slots, len(offspring.labels))
    slices = [Offspring._make(field[first::count] for field in offspring) for first in range(count)]
    whole = Scored(
        np.empty_like(offspring.labels), np.empty((len(offspring.labels), len(OBJECTIVES)))
    )
    for first, scored in enumerate(mapper(vary_and_score, context, slices)):
        whole.labels[first::count], whole.costs[first::count] = scored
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
