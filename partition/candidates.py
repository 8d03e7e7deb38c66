"""The partitions that `partition.pick: carried` tries: tilings, METIS and members of the front."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from dtar.arrays import IntArray
from dtar.network.orbits.constellation import Constellation
from dtar.partition.budget import WHOLE, Budget
from dtar.partition.front import Front, leaves_traffic, scores_of
from dtar.partition.objectives import cut_links
from dtar.partition.operators.repair import repair
from dtar.partition.problem import PartitionProblem
from dtar.partition.tilings import blocks, squarest_bands

# The uniform blocks are shifted by this many fractions of a block, across the planes and along.
SHIFTS = 4
# The most compact other shapes of block, and their shifts in each direction.
OTHER_SHAPES, OTHER_SHIFTS = 2, 2


class Candidate(NamedTuple):
    origin: str
    """`uniform`, `metis`, `tiling` or `search`."""
    labels: IntArray


def candidates_of(
    constellation: Constellation,
    problem: PartitionProblem,
    references: Mapping[str, IntArray],
    front: Front,
    members: int,
    budget: Budget = WHOLE,
) -> list[Candidate]:
    """The `references`, then other tilings, then up to `members` of the `front`, each only once.

    A partition that no traffic would leave is left out, unless all are like that.
    """
    found = [Candidate(method, labels) for method, labels in references.items()]
    found += [Candidate("tiling", labels) for labels in _tilings(constellation, problem, budget)]
    rows = compact_members(front, members)[: budget.for_pick(members)]
    found += [Candidate("search", front.labels[row]) for row in rows]
    # Domains are numbered by first satellite, so the same partition has the same labels.
    partitions = np.array([candidate.labels for candidate in found])
    first = np.sort(np.unique(partitions, axis=0, return_index=True)[1])
    routable = first[leaves_traffic(scores_of(partitions[first], problem))]
    return [found[row] for row in routable] or found[:1]


def compact_members(front: Front, count: int) -> list[int]:
    """`count` members by rising cut, in ever longer strides, since compact domains route best."""
    by_cut = np.argsort(front.cut, kind="stable")
    count = min(count, len(by_cut))
    skipped = [at**4 * (len(by_cut) - count) // max(count - 1, 1) ** 4 for at in range(count)]
    return [int(by_cut[at + skip]) for at, skip in enumerate(skipped)]


def _tilings(
    constellation: Constellation, problem: PartitionProblem, budget: Budget
) -> Iterator[IntArray]:
    domains = problem.limits.domains
    squarest = squarest_bands(constellation, domains)
    others = set(range(1, min(len(constellation.grid.column_sizes), domains) + 1)) - {squarest}
    cuts = {
        bands: cut_links(blocks(constellation, domains, bands), problem.neighbours)
        for bands in sorted(others)
    }
    yield from _shifted(constellation, problem, squarest, budget.for_pick(SHIFTS))
    for bands in sorted(cuts, key=cuts.__getitem__)[:OTHER_SHAPES]:
        yield from _shifted(constellation, problem, bands, budget.for_pick(OTHER_SHIFTS))


def _shifted(
    constellation: Constellation, problem: PartitionProblem, bands: int, shifts: int
) -> Iterator[IntArray]:
    domains, planes = problem.limits.domains, len(constellation.grid.column_sizes)
    for across, along in product(np.arange(shifts) / shifts, repeat=2):
        # A hair more, so that rounding leaves no satellite just short of a whole turn.
        turn = along * bands / domains + 1e-9
        labels = blocks(constellation, domains, bands, int(across * planes / bands), turn)
        if repair(labels, problem.neighbours, problem.limits):
            yield labels
