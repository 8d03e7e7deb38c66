"""The links and the ground legs that geometry allows at one moment."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.network.build import Network
from dtar.network.earth import LIGHT_KM_PER_MS, zenith
from dtar.network.graph.adjacency import NONE
from dtar.network.traffic.coverage import all_in_view

# Legs, sites and links, of about 30 bytes each.
MOST_KEPT_ENTRIES = 10_000_000


class GroundLegs(NamedTuple):
    """A leg joins a site to a satellite that it sees. The nearest of a site's legs comes first.

    The sites are the places, then the gateways, then *any gateway*, which has the legs of them all.
    Site s has the legs from `start[s]` up to `start[s + 1]`.
    """

    start: IntArray
    satellite: IntArray
    delay_ms: FloatArray
    gateway: IntArray
    """NONE on the leg of a place."""


class Geometry(NamedTuple):
    positions_km: FloatArray
    delay_ms: FloatArray
    """Of each link."""
    usable: BoolArray
    """Whether each link is in reach and within the polar cut-off."""
    legs: GroundLegs
    zenith: FloatArray
    """Of each place and each gateway."""


class KeptGeometries:
    """By the time after the epoch. The oldest make way for new ones."""

    def __init__(self, network: Network, places_up: FloatArray) -> None:
        self._network, self._places_up, self._entries = network, places_up, 0
        self._kept: dict[float, Geometry] = {}

    def __call__(self, seconds: float) -> Geometry:
        if seconds not in self._kept:
            while self._entries > MOST_KEPT_ENTRIES:
                self._entries -= _entries(self._kept.pop(next(iter(self._kept))))
            self._kept[seconds] = geometry_at(self._network, seconds, self._places_up)
            self._entries += _entries(self._kept[seconds])
        return self._kept[seconds]


def _entries(geometry: Geometry) -> int:
    return len(geometry.legs.satellite) + len(geometry.zenith) + len(geometry.delay_ms)


def geometry_at(network: Network, seconds: float, places_up: FloatArray) -> Geometry:
    """`places_up` holds the zenith of each place."""
    constellation, config, gateways = network.constellation, network.config, network.gateways
    positions_km, ends = network.positions_km(seconds), constellation.links.T
    usable = network.links_in_reach(seconds)
    if (cutoff_deg := config.links.polar_cutoff_deg) is not None:
        sine = np.abs(positions_km[:, 2]) / np.linalg.norm(positions_km, axis=1)
        polar = sine > np.sin(np.radians(cutoff_deg))
        usable &= ~(polar[ends].any(axis=0) & np.not_equal(*constellation.plane[ends]))
    up = np.concatenate([places_up, zenith(gateways.latitude_deg, gateways.longitude_deg)])
    site, satellite, range_km = all_in_view(up, positions_km, config.ground)
    legs = ground_legs(site, satellite, range_km / LIGHT_KM_PER_MS, len(places_up), len(gateways))
    return Geometry(positions_km, network.link_delays_ms(seconds), usable, legs, up)


def ground_legs(
    site: IntArray, satellite: IntArray, delay_ms: FloatArray, places: int, gateways: int
) -> GroundLegs:
    """From the legs of the places and the gateways, in order."""
    to_any = np.flatnonzero(site >= places)
    legs = np.append(np.arange(len(site)), to_any[np.argsort(delay_ms[to_any], kind="stable")])
    start = np.append(np.searchsorted(site, np.arange(places + gateways + 1)), len(legs))
    gateway = np.where(site >= places, site - places, NONE)
    return GroundLegs(start, satellite[legs], delay_ms[legs], gateway[legs])
