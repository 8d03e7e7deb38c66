"""Real orbits, propagated by SGP4 on WGS72 from one common epoch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sgp4.api import WGS72, Satrec, SatrecArray

from dtar.arrays import BoolArray, FloatArray
from dtar.errors import InputError
from dtar.network.earth import MU_KM3_PER_S2, SECONDS_PER_DAY
from dtar.network.orbits.planes import ascending_node_deg
from dtar.network.orbits.readers.element_set import MeanElements

MINUTES_PER_DAY = 1440
_APOGEE_MARGIN = 1.05
_SGP4_ORIGIN = datetime(1949, 12, 31, tzinfo=UTC)
_SGP4_ORIGIN_JULIAN_DATE = 2_433_281.5
# For high orbits SGP4 integrates step by step, so a far time would never return.
_MAX_SECONDS = 100 * 365 * SECONDS_PER_DAY


class Track(NamedTuple):
    """In the TEME frame."""

    position_km: FloatArray
    """(satellites, times, 3)"""
    velocity_km_per_s: FloatArray
    in_orbit: BoolArray
    """(satellites,): whether SGP4 has a position at all of the times."""

    @property
    def first_nodes_deg(self) -> FloatArray:
        """Each satellite's ascending node at the first of the times."""
        return ascending_node_deg(self.position_km[:, 0], self.velocity_km_per_s[:, 0])


@dataclass(frozen=True)
class Sgp4Orbits:
    elements: Sequence[MeanElements]
    epoch: datetime

    def inertial_km(self, seconds: float) -> FloatArray:
        track = self.track(np.array([seconds])) if abs(seconds) <= _MAX_SECONDS else None
        if track is None or not track.in_orbit.all():
            raise InputError(
                f"The orbits do not hold {seconds / SECONDS_PER_DAY:,.1f} days from their epoch, "
                f"{self.epoch:%Y-%m-%d}. Use an earlier time, or elements of that date."
            )
        return track.position_km[:, 0]

    def track(self, seconds: FloatArray) -> Track:
        # Whole days are kept apart, since one double holds a Julian date only to 40 microseconds.
        days, rest = divmod(self.epoch - _SGP4_ORIGIN, timedelta(days=1))
        whole = np.full(len(seconds), _SGP4_ORIGIN_JULIAN_DATE + days)
        errors, position, velocity = self._propagator.sgp4(
            whole, (rest.total_seconds() + seconds) / SECONDS_PER_DAY
        )
        # Long after a decay SGP4 stops reporting it, and flings the satellite outward.
        near = np.linalg.norm(position, axis=-1) < self._farthest_km[:, None]
        return Track(position, velocity, ((errors == 0) & near).all(axis=1))

    @cached_property
    def _farthest_km(self) -> FloatArray:
        revolutions = np.array([one.revolutions_per_day for one in self.elements])
        eccentricity = np.array([one.eccentricity for one in self.elements])
        axis_km = np.cbrt(MU_KM3_PER_S2 / (revolutions * math.tau / SECONDS_PER_DAY) ** 2)
        return axis_km * (1 + eccentricity) * _APOGEE_MARGIN

    @cached_property
    def _propagator(self) -> Any:
        return SatrecArray([sgp4_record(one) for one in self.elements])

    def __reduce__(self) -> tuple[Any, ...]:
        # The compiled propagator cannot be pickled, and is quickly made again.
        return Sgp4Orbits, (self.elements, self.epoch)


def sgp4_record(elements: MeanElements) -> Any:
    record = Satrec()
    record.sgp4init(
        WGS72,
        "i",
        0,
        (elements.epoch - _SGP4_ORIGIN) / timedelta(days=1),
        elements.drag,
        0.0,  # SGP4 does not use the two derivatives of the mean motion.
        0.0,
        elements.eccentricity,
        math.radians(elements.perigee_deg),
        math.radians(elements.inclination_deg),
        math.radians(elements.anomaly_deg),
        elements.revolutions_per_day * math.tau / MINUTES_PER_DAY,
        math.radians(elements.node_deg),
    )
    return record
