"""The links and the ground legs that geometry allows at one moment."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.network.build import Network
from dtar.network.earth import LIGHT_KM_PER_MS, in_line_of_sight
from dtar.network.traffic.coverage import all_in_view


class GroundLegs(NamedTuple):
    """Place p sees `satellite[start[p] : start[p + 1]]`, the nearest first."""

    start: IntArray
    satellite: IntArray
    delay_ms: FloatArray


class Geometry(NamedTuple):
    positions_km: FloatArray
    delay_ms: FloatArray
    """Of each link."""
    usable: BoolArray
    """Whether each link is in sight and within the polar cut-off."""
    legs: GroundLegs


def geometry_at(network: Network, seconds: float, up: FloatArray) -> Geometry:
    """`up` holds the zenith of each place."""
    constellation, config = network.constellation, network.config
    positions_km, ends = network.positions_km(seconds), constellation.links.T
    usable = in_line_of_sight(*positions_km[ends])
    if (cutoff_deg := config.links.polar_cutoff_deg) is not None:
        sine = np.abs(positions_km[:, 2]) / np.linalg.norm(positions_km, axis=1)
        polar = sine > np.sin(np.radians(cutoff_deg))
        usable &= ~(polar[ends].any(axis=0) & np.not_equal(*constellation.plane[ends]))
    place, satellite, range_km = all_in_view(up, positions_km, config.ground)
    legs = GroundLegs(
        np.searchsorted(place, np.arange(len(up) + 1)), satellite, range_km / LIGHT_KM_PER_MS
    )
    return Geometry(positions_km, network.link_delays_ms(seconds), usable, legs)
