"""Ideal Walker delta and star constellations on circular orbits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.constellation import WalkerShell
from dtar.network.earth import MU_KM3_PER_S2, RADIUS_KM
from dtar.network.orbits.constellation import Constellation, ShellGeometry, fleet_of
from dtar.network.orbits.grid import grid_links

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class CircularOrbits:
    radius_km: float
    inclination_rad: float
    node_rad: FloatArray
    phase_rad: FloatArray

    def inertial_km(self, seconds: float) -> FloatArray:
        phase = self.phase_rad + seconds * np.sqrt(MU_KM3_PER_S2 / self.radius_km**3)
        along, across = np.cos(phase), np.sin(phase) * np.cos(self.inclination_rad)
        cos_node, sin_node = np.cos(self.node_rad), np.sin(self.node_rad)
        x, y = cos_node * along - sin_node * across, sin_node * along + cos_node * across
        return self.radius_km * np.stack([x, y, np.sin(phase) * np.sin(self.inclination_rad)], 1)


def walker(config: WalkerShell, terminals: int = 4) -> Constellation:
    plane, slot = np.divmod(np.arange(config.planes * config.per_plane), config.per_plane)
    spread = 2 * np.pi if config.pattern == "delta" else np.pi
    lead_slots = config.phasing * np.arange(config.planes) / config.planes
    orbits = CircularOrbits(
        radius_km=RADIUS_KM + config.altitude_km,
        inclination_rad=np.radians(config.inclination_deg),
        node_rad=spread * plane / config.planes,
        phase_rad=2 * np.pi * (slot + lead_slots[plane]) / config.per_plane,
    )
    return Constellation(
        names=_names(plane, slot),
        shell=np.zeros_like(plane),
        plane=plane,
        slot=slot,
        links=grid_links(lead_slots, config.per_plane, config.pattern == "delta", terminals),
        epoch=EPOCH,
        shells=(ShellGeometry(orbits, config.inclination_deg, config.altitude_km, config.pattern),),
    )


def walker_fleet(shells: Sequence[WalkerShell], terminals: int = 4) -> Constellation:
    """The shells in the order given. Names differ, since planes are numbered through."""
    fleet = fleet_of([walker(shell, terminals) for shell in shells])
    return replace(fleet, names=_names(fleet.plane, fleet.slot))


def _names(plane: IntArray, slot: IntArray) -> tuple[str, ...]:
    return tuple(f"P{p}-S{s}" for p, s in zip(plane, slot, strict=True))
