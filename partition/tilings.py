"""Partitions that follow the grid of planes and slots, and know nothing of traffic."""

from fractions import Fraction

import numpy as np

from dtar.arrays import IntArray
from dtar.network.graph.adjacency import adjacency
from dtar.network.orbits.constellation import Constellation
from dtar.partition.problem import LABEL


def blocks(
    constellation: Constellation, domains: int, bands: int, first_plane: int = 0, turn: float = 0
) -> IntArray:
    """`bands` groups of planes, each cut along the orbit. `turn` shifts the cuts, in orbits."""
    grid = constellation.grid
    sizes = grid.column_sizes
    plane = (grid.column - first_plane) % len(sizes)
    phase = (grid.row / sizes[grid.column] + turn) % 1
    by_plane = np.lexsort((phase, plane))
    in_order = _equal_runs(constellation.satellites, domains)
    labels = np.empty_like(in_order)
    band = in_order.astype(int) * bands // domains
    labels[by_plane[np.lexsort((phase[by_plane], band))]] = in_order
    return labels


def squarest_bands(constellation: Constellation, domains: int) -> int:
    """The bands that make blocks most nearly square. Equal blocks win up to an aspect of 2."""
    planes, satellites = len(constellation.grid.column_sizes), constellation.satellites

    def flaws(bands: int) -> tuple[bool, Fraction]:
        ratio = Fraction(planes**2 * domains, bands**2 * satellites)
        aspect = max(ratio, 1 / ratio)
        equal = planes % bands == domains % bands == satellites % domains == 0
        equal = equal and (satellites // domains) % (planes // bands) == 0
        return not (equal and aspect <= 2), aspect

    return min(range(1, min(planes, domains) + 1), key=flaws)


def plane_runs(constellation: Constellation, domains: int) -> IntArray:
    """Equal runs of a walk round each plane in turn. On a Walker grid each run is connected."""
    neighbours = adjacency(constellation.satellites, constellation.links).neighbour
    walk: list[int] = []
    for plane in range(len(constellation.plane_sizes)):
        ring = np.flatnonzero(constellation.plane == plane)
        entries = np.flatnonzero(np.isin(ring, neighbours[walk[-1]])) if walk else ring[:0]
        walk += np.roll(ring, -entries[0] if len(entries) else 0).tolist()
    labels = np.empty(len(walk), dtype=LABEL)
    labels[walk] = _equal_runs(len(walk), domains)
    return labels


def _equal_runs(satellites: int, domains: int) -> IntArray:
    return (np.arange(satellites) * domains // satellites).astype(LABEL)
