"""Satellites, the links between them, and where they are."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple, Protocol

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.network.earth import to_earth_fixed


class Orbits(Protocol):
    def inertial_km(self, seconds: float) -> FloatArray:
        """Positions at `seconds` after the epoch, in the TEME frame, (satellites, 3)."""
        ...


class LeftOut(NamedTuple):
    """An object of the user's file that is not part of the network."""

    name: str
    reason: str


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
    pattern: Literal["delta", "star"]
    epoch: datetime
    orbits: Orbits
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    """Sentences on choices made while reading, such as which shell was taken."""

    @property
    def satellites(self) -> int:
        return len(self.names)

    @property
    def plane_sizes(self) -> IntArray:
        return np.bincount(self.plane)

    def positions_km(self, seconds: float) -> FloatArray:
        """Earth-fixed positions at `seconds` after the epoch, (satellites, 3)."""
        return to_earth_fixed(self.orbits.inertial_km(seconds), self.epoch, seconds)


def distinct_links(pairs: IntArray) -> IntArray:
    """(n, 2) pairs in the form of `Constellation.links`, without those from a node to itself."""
    ordered = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
    return np.unique(ordered[ordered[:, 0] != ordered[:, 1]], axis=0)
