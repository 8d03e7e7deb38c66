"""One task of the search: mutate, repair, anneal and score a slice of a generation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.partition.annealing import Aim, Schedule, anneal
from dtar.partition.landscape import Landscape
from dtar.partition.mutation import mutate
from dtar.partition.objectives import intra_domain_ratio, load_imbalance
from dtar.partition.repair import repair


class Ground(NamedTuple):
    """What all tasks share."""

    landscape: Landscape
    fallback: IntArray
    """A valid partition, which replaces a child that the repair cannot mend."""
    mean_loads: FloatArray


class Annealing(NamedTuple):
    aim: Aim
    schedule: Schedule
    seed: int


class Brood(NamedTuple):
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
        self, task: Callable[[Ground, Brood], Grown], ground: Ground, broods: Sequence[Brood]
    ) -> list[Grown]: ...


class InProcess:
    slots = 1

    def __call__(
        self, task: Callable[[Ground, Brood], Grown], ground: Ground, broods: Sequence[Brood]
    ) -> list[Grown]:
        return [task(ground, brood) for brood in broods]


def grow(ground: Ground, brood: Brood) -> Grown:
    # Copies are writable and contiguous wherever they came from, so numba compiles one variant.
    labels, mutations, draws = brood.labels.copy(), brood.mutations.copy(), brood.draws.copy()
    landscape = ground.landscape
    _vary(labels, mutations, draws, landscape, ground.fallback.copy(), ground.mean_loads.copy())
    for child, annealing in zip(labels, brood.annealings, strict=True):
        if annealing is not None:
            rng = np.random.default_rng(annealing.seed)
            anneal(child, landscape, annealing.aim, annealing.schedule, rng)
    return Grown(labels, _costs(labels, landscape))


def grow_in_slices(mapper: Mapper, ground: Ground, brood: Brood) -> Grown:
    """Deals the children out in turn, so that each task gets its share of the annealing."""
    count = min(mapper.slots, len(brood.labels))
    slices = [Brood._make(field[first::count] for field in brood) for first in range(count)]
    whole = Grown(np.empty_like(brood.labels), np.empty((len(brood.labels), 2)))
    for first, grown in enumerate(mapper(grow, ground, slices)):
        whole.labels[first::count], whole.costs[first::count] = grown
    return whole


@compiled
def _vary(
    labels: IntArray,
    mutations: IntArray,
    draws: FloatArray,
    landscape: Landscape,
    fallback: IntArray,
    mean_loads: FloatArray,
) -> None:
    for child in range(len(labels)):
        mutate(labels[child], mutations[child], draws[child], landscape, mean_loads)
        if not repair(labels[child], landscape.neighbours, landscape.limits):
            for satellite in range(len(fallback)):
                labels[child, satellite] = fallback[satellite]


@compiled
def _costs(labels: IntArray, landscape: Landscape) -> FloatArray:
    costs, domains = np.empty((len(labels), 2)), landscape.limits.domains
    for child in range(len(labels)):
        costs[child, 0] = -intra_domain_ratio(labels[child], landscape.affinity, domains)
        costs[child, 1] = load_imbalance(labels[child], landscape.load_shares, domains)
    return costs
