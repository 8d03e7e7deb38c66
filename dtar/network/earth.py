"""The WGS72 Earth: its shape, its turning, and what it hides."""

from datetime import UTC, datetime

import numpy as np
from sgp4.earth_gravity import wgs72
from sgp4.propagation import gstime

from dtar.arrays import BoolArray, FloatArray

RADIUS_KM: float = wgs72.radiusearthkm
MU_KM3_PER_S2: float = wgs72.mu
FLATTENING = 1 / 298.26
LIGHT_KM_PER_MS = 299.792458
SECONDS_PER_DAY = 86_400
# A link must clear the dense atmosphere, not just the ground.
ATMOSPHERE_KM = 80.0

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_J2000_JULIAN_DATE = 2_451_545.0


def julian_date(moment: datetime) -> float:
    return _J2000_JULIAN_DATE + (moment - _J2000).total_seconds() / SECONDS_PER_DAY


def to_earth_fixed(inertial_km: FloatArray, epoch: datetime, seconds: float) -> FloatArray:
    """Turns (..., 3) positions by the sidereal time at `seconds` after `epoch`."""
    angle = gstime(julian_date(epoch) + seconds / SECONDS_PER_DAY)
    cos, sin = np.cos(angle), np.sin(angle)
    return inertial_km @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def zenith(latitude_deg: FloatArray, longitude_deg: FloatArray) -> FloatArray:
    """The upward unit vector at each place, (places, 3)."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], -1)


def ground_km(up: FloatArray) -> FloatArray:
    """The Earth-fixed points of the ellipsoid whose zenith is `up`, (places, 3)."""
    eccentricity_squared = FLATTENING * (2 - FLATTENING)
    normal_radius = RADIUS_KM / np.sqrt(1 - eccentricity_squared * up[..., 2:] ** 2)
    return normal_radius * up * np.array([1, 1, 1 - eccentricity_squared])


def great_circle_km(up: FloatArray) -> FloatArray:
    """The distance over the ground between each two places, (places, places)."""
    return RADIUS_KM * np.arccos(np.clip(up @ up.T, -1, 1))


def in_line_of_sight(a_km: FloatArray, b_km: FloatArray) -> BoolArray:
    """Whether the segment between each two (..., 3) positions clears the atmosphere."""
    along = b_km - a_km
    length_squared = np.maximum((along**2).sum(-1), 1e-12)
    share = np.clip(-(a_km * along).sum(-1) / length_squared, 0, 1)
    lowest_km = np.linalg.norm(a_km + share[..., None] * along, axis=-1)
    return lowest_km >= RADIUS_KM + ATMOSPHERE_KM
