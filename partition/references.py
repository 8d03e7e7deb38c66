"""Valid partitions that need no search: the `uniform` and `metis` methods."""

from importlib.util import find_spec

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.errors import InputError
from dtar.network.graph.adjacency import NONE
from dtar.network.orbits.constellation import Constellation
from dtar.partition.operators.repair import repair
from dtar.partition.problem import LABEL, PartitionProblem
from dtar.partition.tilings import blocks, plane_runs, squarest_bands

# METIS takes whole numbers, so shares are scaled until the mean weight is this.
METIS_RESOLUTION = 1_000
METIS_TRIES = 10


def uniform_partition(constellation: Constellation, problem: PartitionProblem) -> IntArray:
    """The most nearly square blocks, or the nearest tiling that the repair makes valid."""
    domains, min_size, max_size = problem.limits
    squarest = squarest_bands(constellation, domains)
    options = range(1, min(len(constellation.plane_sizes), domains) + 1)
    for bands in [*sorted(options, key=lambda bands: abs(bands - squarest)), None]:
        labels = (
            blocks(constellation, domains, bands) if bands else plane_runs(constellation, domains)
        )
        if repair(labels, problem.neighbours, problem.limits):
            return labels
    raise InputError(
        f"Found no way to cut this network into {domains} connected domains of {min_size} to "
        f"{max_size} satellites. Lower partition.min_size or raise partition.max_size."
    )


def has_metis() -> bool:
    """Whether pymetis is installed. It has no wheel for Linux on ARM, and is left out there."""
    return find_spec("pymetis") is not None


def metis_partition(problem: PartitionProblem, seed: int) -> IntArray | None:
    """METIS on the links, weighted by traffic and load, then repaired.

    None if the repair fails, or without pymetis.
    """
    if not has_metis():
        return None
    import pymetis

    satellite, column = np.nonzero(problem.neighbours != NONE)
    other = problem.neighbours[satellite, column]
    starts = np.searchsorted(satellite, np.arange(len(problem.neighbours) + 1))
    for attempt in range(METIS_TRIES):
        cut = pymetis.part_graph(
            problem.limits.domains,
            pymetis.CSRAdjacency(starts, other),
            vweights=_capped(_whole(problem.load_shares.sum(axis=1)), problem.limits.domains),
            eweights=_whole(problem.affinity[satellite, other]),
            recursive=True,
            options=pymetis.Options(seed=(seed + attempt) % 2**31, ncuts=METIS_TRIES),
        )
        labels = np.array(cut.vertex_part, dtype=LABEL)
        if repair(labels, problem.neighbours, problem.limits):
            return labels
    return None


def _whole(weights: FloatArray) -> IntArray:
    return (1 + METIS_RESOLUTION * weights / (weights.mean() or 1)).astype(np.int64)


def _capped(weights: IntArray, domains: int) -> IntArray:
    """No satellite outweighs a domain's share, or METIS is left with nothing for some domains."""
    # With the k heaviest in domains of their own, this is the share of each other domain.
    rest = np.cumsum(np.sort(weights))[::-1][:domains]
    return np.minimum(weights, (rest // np.arange(domains, 0, -1)).min())
