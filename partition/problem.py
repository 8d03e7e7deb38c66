"""All that the search knows of a network, as arrays that compiled code can read."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.errors import InputError
from dtar.network.build import Network
from dtar.network.graph.adjacency import adjacency
from dtar.network.traffic.matrices import Traffic
from dtar.partition.rounding import comparable

LABEL = np.int16
# Finer than the loads' grid, since millions of pairs may share the traffic.
_AFFINITY_GRID = 2.0**-40


class Limits(NamedTuple):
    domains: int
    min_size: int
    max_size: int


class PartitionProblem(NamedTuple):
    """All that the objectives and the operators need, as arrays that numba can take."""

    limits: Limits
    neighbours: IntArray
    """The satellites that each one links to, padded with NONE."""
    orbit_neighbours: IntArray
    """Those of them in its own plane."""
    affinity: FloatArray
    """(N, N), symmetric: the mean share of a step's traffic that passes between two satellites."""
    load_shares: FloatArray
    """(N, steps with traffic): each satellite's share of the step's load."""


def problem_of(network: Network) -> PartitionProblem:
    constellation, config = network.constellation, network.config.partition
    satellites, links = constellation.satellites, constellation.links
    assert config.domains is not None
    in_plane = links[constellation.plane[links[:, 0]] == constellation.plane[links[:, 1]]]
    arrays = (
        adjacency(satellites, links).neighbour,
        adjacency(satellites, in_plane).neighbour,
        *_traffic_shares(network.traffic),
    )
    for array in arrays:
        # Ray hands its tasks read-only arrays, and numba would compile once more for those.
        array.flags.writeable = False
    limits = Limits(config.domains, *config.size_limits(satellites, config.domains))
    return PartitionProblem(limits._replace(max_size=min(limits.max_size, satellites)), *arrays)


def _traffic_shares(traffic: Traffic) -> tuple[FloatArray, FloatArray]:
    busy = [matrix for matrix in traffic.matrices if matrix.nnz]
    if not busy:
        raise InputError(
            "No traffic passes between two satellites in any step, so there is nothing to route. "
            "`dtar inspect` shows the coverage; check traffic.cities, traffic.demand and ground."
        )
    affinity = np.zeros(busy[0].shape)
    load_shares = np.empty((len(affinity), len(busy)))
    for step, matrix in enumerate(busy):
        shares = (matrix / matrix.sum()).tocoo()
        affinity[shares.coords] += shares.data / len(busy)
        load_shares[:, step] = (shares.sum(axis=0) + shares.sum(axis=1)) / 2
    for row in affinity:
        row[:] = comparable(row, _AFFINITY_GRID)
    # The busiest pair makes up for the rounding, so that all the traffic is a ratio of exactly 1.
    affinity.flat[affinity.argmax()] += 1 - affinity.sum()
    affinity += affinity.T
    return affinity, comparable(load_shares)
