"""Satellites, the links between them, and where they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import chain, pairwise
from typing import Literal, NamedTuple, Protocol

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.network.earth import to_earth_fixed
from dtar.network.orbits import planes

Pattern = Literal["delta", "star"]
# From this size on, a pass over the day takes long enough to show its progress.
MANY_SATELLITES = 4_000


class Orbits(Protocol):
    def inertial_km(self, seconds: float) -> FloatArray:
        """Positions at `seconds` after the epoch, in the TEME frame, (satellites, 3)."""
        ...


class LeftOut(NamedTuple):
    """An object of the user's file that is not part of the network."""

    name: str
    reason: str


class ShellGeometry(NamedTuple):
    orbits: Orbits
    inclination_deg: float
    altitude_km: float
    pattern: Pattern
    has_grid: bool = True
    """False where the planes are too thin to link along, so that links ignore them."""

    def __str__(self) -> str:
        return shell_name(self.inclination_deg, self.altitude_km)


class Grid(NamedTuple):
    """Where tilings and pictures put each satellite. Columns are numbered through all shells."""

    column: IntArray
    row: IntArray

    @property
    def column_sizes(self) -> IntArray:
        return np.bincount(self.column)


@dataclass(frozen=True)
class Constellation:
    """Satellites are numbered by shell, then by plane, then by slot along the orbit.

    Planes are numbered through all shells, and no link joins two shells.
    """

    names: tuple[str, ...]
    shell: IntArray
    plane: IntArray
    slot: IntArray
    links: IntArray
    """(links, 2), the lower number first, sorted, none twice."""
    epoch: datetime
    shells: tuple[ShellGeometry, ...]
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    """Sentences on choices made while reading, such as which shell was taken."""

    @property
    def satellites(self) -> int:
        return len(self.names)

    @property
    def plane_sizes(self) -> IntArray:
        return np.bincount(self.plane)

    @property
    def pattern(self) -> Pattern:
        """Of the first shell."""
        return self.shells[0].pattern

    @property
    def shell_slices(self) -> list[slice]:
        """The satellites of each shell."""
        starts = np.searchsorted(self.shell, np.arange(len(self.shells) + 1))
        return [slice(*ends) for ends in pairwise(starts.tolist())]

    @cached_property
    def grid(self) -> Grid:
        """Planes and slots. In a shell with no grid, a column is a band of neighbouring planes."""
        if len(self.shells) > 1:
            columns, rows = zip(*(part.grid for part in self.split()), strict=True)
            return Grid(numbered_through(columns), np.concatenate(rows))
        if self.shells[0].has_grid:
            return Grid(self.plane, self.slot)
        column = np.arange(self.satellites) * round(np.sqrt(self.satellites)) // self.satellites
        now_km, next_km = self.inertial_km(0), self.inertial_km(1)
        node_deg = planes.ascending_node_deg(now_km, next_km - now_km)
        order = np.lexsort(
            [planes.phase_deg(now_km, node_deg, self.shells[0].inclination_deg), column]
        )
        return Grid(column, slots_of(column)[np.argsort(order)])

    def inertial_km(self, seconds: float) -> FloatArray:
        """Positions at `seconds` after the epoch, in the TEME frame, (satellites, 3)."""
        return np.concatenate([shell.orbits.inertial_km(seconds) for shell in self.shells])

    def positions_km(self, seconds: float) -> FloatArray:
        """Earth-fixed positions at `seconds` after the epoch, (satellites, 3)."""
        return to_earth_fixed(self.inertial_km(seconds), self.epoch, seconds)

    def split(self) -> list["Constellation"]:
        """Each shell as a constellation of its own, numbered from 0."""
        return [
            Constellation(
                names=self.names[own],
                shell=self.shell[own] - number,
                plane=self.plane[own] - self.plane[own.start],
                slot=self.slot[own],
                links=self.links[self.shell[self.links[:, 0]] == number] - own.start,
                epoch=self.epoch,
                shells=(self.shells[number],),
            )
            for number, own in enumerate(self.shell_slices)
        ]


def fleet_of(parts: Sequence[Constellation]) -> Constellation:
    """One constellation of the shells in `parts`, which share an epoch."""
    firsts = np.cumsum([0] + [part.satellites for part in parts[:-1]])
    return Constellation(
        names=tuple(chain.from_iterable(part.names for part in parts)),
        shell=numbered_through([part.shell for part in parts]),
        plane=numbered_through([part.plane for part in parts]),
        slot=np.concatenate([part.slot for part in parts]),
        links=np.concatenate([part.links + at for part, at in zip(parts, firsts, strict=True)]),
        epoch=parts[0].epoch,
        shells=tuple(chain.from_iterable(part.shells for part in parts)),
    )


def numbered_through(parts: Sequence[IntArray]) -> IntArray:
    """Joins labels that each count from 0, so that each part goes on where the last one ended."""
    firsts = np.cumsum([0] + [int(part.max()) + 1 for part in parts[:-1]])
    return np.concatenate([part + first for part, first in zip(parts, firsts, strict=True)])


def slots_of(plane: IntArray) -> IntArray:
    """Each satellite's place in its plane, where they come plane by plane."""
    return np.arange(len(plane)) - np.searchsorted(plane, plane)


def shell_name(inclination_deg: float, altitude_km: float) -> str:
    return f"{round(inclination_deg, 2):g}° and {altitude_km:,.0f} km"


def distinct_links(pairs: IntArray) -> IntArray:
    """(n, 2) pairs in the form of `Constellation.links`, without those from a node to itself."""
    ordered = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
    return np.unique(ordered[ordered[:, 0] != ordered[:, 1]], axis=0)
