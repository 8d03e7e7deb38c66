"""Links that ignore planes: between any two satellites that stay in sight of each other."""

import numpy as np
from scipy.spatial import KDTree

from dtar.arrays import FloatArray, IntArray
from dtar.network.earth import SECONDS_PER_DAY
from dtar.network.orbits.constellation import distinct_links
from dtar.network.orbits.links import MAX_LINKS, Terminals, shortest_first, stay_in_sight

# Drift is greatest at the ends of the day, so an orbit's swing is followed closely there.
_ENDS = np.arange(0.0, 7200, 100)
MESH_SECONDS = np.unique([*_ENDS, *np.arange(0.0, SECONDS_PER_DAY, 600), *SECONDS_PER_DAY - _ENDS])

_CANDIDATES = 16
# Orbits are lowered by this share, about 3 km, for the dips between two of the times.
_MARGIN = 5e-4
# A link that closes a long loop shortens more paths than one that closes a triangle.
_LOOP_HOPS = (6, 3, 1)


def mesh_links(track_km: FloatArray, most: int = MAX_LINKS) -> IntArray:
    """Joins as many satellites as can be, and then uses the terminals that are left.

    `track_km` is (satellites, times, 3), at `MESH_SECONDS`.
    """
    terminals, pairs = Terminals(len(track_km), most), _lasting(track_km, _nearby_pairs(track_km))
    _join(terminals, pairs)
    for hops in _LOOP_HOPS:
        for pair in pairs:
            if (terminals.degree[pair] < most).all() and not terminals.within(hops, pair):
                terminals.add(pair)
    return terminals.links


def with_parts_joined(track_km: FloatArray, links: IntArray) -> IntArray:
    """`links`, and lasting ones between the parts that they leave, whatever their planes."""
    terminals = Terminals(len(track_km))
    terminals.add(links)
    _join(terminals, _lasting(track_km, terminals.between_parts(_nearby_pairs(track_km))))
    return terminals.links


def _join(terminals: Terminals, pairs: list[IntArray]) -> None:
    # A terminal is held back at first, for a neighbour that sees no other satellite.
    for most in (terminals.most - 1, terminals.most):
        for pair in pairs:
            if (terminals.degree[pair] < most).all():
                terminals.add(terminals.between_parts(pair))


def _nearby_pairs(track_km: FloatArray) -> IntArray:
    """Each satellite with those that are nearest over the day, and not only in passing."""
    places = track_km[:, :: max(1, track_km.shape[1] // 20)].reshape(len(track_km), -1)
    nearest = KDTree(places).query(places, k=min(_CANDIDATES + 1, len(places)))[1]
    return distinct_links(np.stack(np.broadcast_arrays(np.c_[: len(places)], nearest), axis=-1))


def _lasting(track_km: FloatArray, pairs: IntArray) -> list[IntArray]:
    lasting = pairs[stay_in_sight(track_km * (1 - _MARGIN), pairs)]
    return list(shortest_first(track_km[:, ::10], [lasting]))
