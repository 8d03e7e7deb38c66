"""NSGA-II over partitions, on pymoo.

pymoo selects, crosses and decides who survives. Mutation, repair and scoring go to the mapper
together, since a round of remote tasks costs more than any one of them.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.selection.tournament import TournamentSelection

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.partition import PartitionConfig
from dtar.network.orbits.constellation import Constellation
from dtar.partition.objectives import columns_of, costs_of
from dtar.partition.offspring import Annealing, Mapper, Offspring, SearchContext, score_in_slices
from dtar.partition.operators import mutation
from dtar.partition.operators.local_search import plan_annealing
from dtar.partition.problem import LABEL, PartitionProblem
from dtar.partition.references import uniform_partition
from dtar.partition.rounding import comparable
from dtar.partition.survival import SeededSurvival
from dtar.partition.tilings import blocks, plane_runs
from dtar.seeds import Stream, generator


class Generation(NamedTuple):
    """All that the search needs to go on."""

    number: int
    labels: IntArray
    costs: FloatArray
    """A column for each of the search's objectives."""
    rank: IntArray
    crowding: FloatArray


class TilingSampling(Sampling):
    """The first population: the uniform blocks, runs along the planes, and shifted tilings."""

    def __init__(self, constellation: Constellation, domains: int, uniform: IntArray) -> None:
        super().__init__()
        self._constellation, self._domains, self._uniform = constellation, domains, uniform

    def _do(
        self, _problem: Problem, count: int, *, random_state: np.random.Generator, **_: Any
    ) -> IntArray:
        planes = len(self._constellation.plane_sizes)
        tilings = [self._uniform, plane_runs(self._constellation, self._domains)]
        for bands in np.geomspace(1, min(planes, self._domains), count - 2).round():
            shift = int(random_state.integers(planes)), random_state.random()
            tilings.append(blocks(self._constellation, self._domains, int(bands), *shift))
        return np.array(tilings)


def crowded_tournament(population: Population, pairs: IntArray, **_: Any) -> IntArray:
    """NSGA-II's crowded comparison for all pairs at once: lower rank, then more room."""
    rank, crowding = (np.asarray(population.get(name))[pairs].T for name in ("rank", "crowding"))
    crowding = comparable(crowding)
    first_wins = (rank[0] < rank[1]) | ((rank[0] == rank[1]) & (crowding[0] >= crowding[1]))
    return np.where(first_wins, pairs[:, 0], pairs[:, 1])[:, None]


def evolve(
    constellation: Constellation,
    problem: PartitionProblem,
    config: PartitionConfig,
    seed: int,
    mapper: Mapper,
    last: Generation | None = None,
) -> Iterator[Generation]:
    """Yields each generation after `last`. Neither the mapper nor a resume changes the result."""
    uniform = uniform_partition(constellation, problem)
    context = SearchContext(problem, uniform, problem.load_shares.mean(axis=1))
    algorithm = NSGA2(
        pop_size=config.population,
        sampling=TilingSampling(constellation, problem.limits.domains, uniform),
        selection=TournamentSelection(func_comp=crowded_tournament),
        crossover=SinglePointCrossover(prob=config.crossover_probability),
        mutation=NoMutation(),
        survival=SeededSurvival(),
        eliminate_duplicates=False,
    )
    columns = columns_of(config.objectives)
    shape = Problem(n_var=constellation.satellites, n_obj=len(columns))
    algorithm.setup(shape, termination=NoTermination())
    if last is not None:
        # Another release may have rounded the stored costs otherwise.
        last = last._replace(costs=costs_of(last.labels.astype(LABEL), problem)[:, columns])
        _restore(algorithm, last)
    for number in range(last.number + 1 if last else 1, config.generations + 1):
        algorithm.random_state = rng = generator(seed, Stream.PARTITION, number)
        children = algorithm.ask().get("X").astype(LABEL)
        scored = score_in_slices(mapper, context, _offspring(children, last, config, rng))
        costs = scored.costs[:, columns]
        new = _unseen(costs, last)
        algorithm.tell(infills=Population.new(X=scored.labels[new], F=costs[new]))
        last = Generation(number, *algorithm.pop.get("X", "F", "rank", "crowding"))
        yield last


def _offspring(
    children: IntArray,
    parents: Generation | None,
    config: PartitionConfig,
    rng: np.random.Generator,
) -> Offspring:
    count, satellites = children.shape
    draws = rng.random((count, max(1, round(config.mutation_rate * satellites)), 2))
    mutations = np.full(count, mutation.UNMUTATED)
    annealings: list[Annealing | None] = [None] * count
    if parents is None:
        return Offspring(children, mutations, draws, annealings)
    shares = np.cumsum([config.orbit_mutation, config.traffic_mutation])
    mutations[:] = mutation.ALONG_ORBIT + np.searchsorted(shares, rng.random(count), side="right")
    if config.local_search:
        opening, front = parents.number == 1, parents.rank == 0
        moves = config.local_search * satellites * (config.generations if opening else 1)
        plans = plan_annealing(
            parents.costs[front], config.objectives, satellites, moves, opening, rng
        )
        for child, (member, annealing) in enumerate(plans[:count]):
            children[child] = parents.labels[front][member]
            mutations[child], annealings[child] = mutation.UNMUTATED, annealing
    return Offspring(children, mutations, draws, annealings)


def _unseen(costs: FloatArray, parents: Generation | None) -> IntArray:
    """The children whose scores are new. The repair often undoes a mutation."""
    known = costs[:0] if parents is None else parents.costs
    first = np.unique(np.concatenate([known, costs]), axis=0, return_index=True)[1]
    return np.sort(first[first >= len(known)]) - len(known)


def _restore(algorithm: NSGA2, generation: Generation) -> None:
    algorithm.pop = Population.new(
        X=generation.labels, F=generation.costs, rank=generation.rank, crowding=generation.crowding
    )
    algorithm.is_initialized, algorithm.n_iter = True, generation.number + 1
