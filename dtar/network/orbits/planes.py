"""Finds a shell's planes from its ascending nodes, and the order of satellites along each."""

from typing import Literal

import numpy as np

from dtar.arrays import FloatArray, IntArray

STRAY = -1

# Below this inclination a node means little, and the whole shell is one ring.
_EQUATORIAL_DEG = 1.0
# How far from its centre a plane reaches: a share of the spacing, within limits.
_REACH_SHARE = 0.4
_MIN_REACH_DEG, _USUAL_REACH_DEG, _MAX_REACH_DEG = 0.3, 2.0, 8.0
# A few satellites this near a full plane are on their way into it.
_JOIN_DEG = 5.0
_FULL_SHARE = 0.25
_SMALL_PLANE = 5
_SEAM_DEG = 150.0
# An angle of 0 may come out a hair below it, and must still sort first.
_ZERO_MARGIN_DEG = 0.25


def apart_deg(a_deg: FloatArray | float, b_deg: FloatArray | float) -> FloatArray:
    """The signed angle from b to a, from −180 up to 180."""
    return (np.asarray(a_deg) - b_deg + 180) % 360 - 180


def find_planes(node_deg: FloatArray, inclination_deg: float) -> tuple[IntArray, FloatArray]:
    """Each satellite's plane or `STRAY`, and each plane's node, eastward and from any seam."""
    gaps = np.sort(_gaps_deg(np.sort(node_deg % 360)))
    if is_equatorial(inclination_deg):
        return np.zeros(len(node_deg), dtype=np.int64), np.zeros(1)
    # The widest gap is left aside: it may be a seam.
    if gaps[:-1].sum() < _USUAL_REACH_DEG:
        return np.zeros(len(node_deg), dtype=np.int64), np.array([median_node_deg(node_deg)])
    reach = np.clip(_REACH_SHARE * _weighted_median(gaps[:-1]), _MIN_REACH_DEG, _MAX_REACH_DEG)
    centres, sizes = _clusters(node_deg, min(reach, _USUAL_REACH_DEG))
    if _weighted_median(sizes) < _SMALL_PLANE:
        # Loosely kept planes fall to pieces under the usual reach.
        centres, sizes = _clusters(node_deg, reach)
    centres = _from_seam(centres[_are_planes(centres, sizes)])
    distance = np.abs(apart_deg(node_deg[:, None], centres))
    plane = np.where(distance.min(axis=1) <= max(reach, _JOIN_DEG), distance.argmin(axis=1), STRAY)
    return plane, centres


def is_equatorial(inclination_deg: float) -> bool:
    return min(inclination_deg, 180 - inclination_deg) < _EQUATORIAL_DEG


def pattern_of(centres_deg: FloatArray) -> Literal["delta", "star"]:
    """A star's nodes fill about half of the circle, and leave one gap far wider than the rest."""
    gaps = np.sort(_gaps_deg(np.sort(centres_deg % 360)))
    return "star" if len(gaps) > 1 and gaps[-1] > max(_SEAM_DEG, 1.25 * gaps[-2]) else "delta"


def ascending_node_deg(position_km: FloatArray, velocity_km_per_s: FloatArray) -> FloatArray:
    normal = np.cross(position_km, velocity_km_per_s)
    return np.degrees(np.arctan2(normal[:, 0], -normal[:, 1])) % 360


def phase_deg(position_km: FloatArray, node_deg: FloatArray, inclination_deg: float) -> FloatArray:
    """How far each satellite has flown from `node_deg`, the node of its plane."""
    node, inclination = np.radians(node_deg), np.radians(inclination_deg)
    x, y, z = position_km.T
    along = x * np.cos(node) + y * np.sin(node)
    across = (y * np.cos(node) - x * np.sin(node)) * np.cos(inclination) + z * np.sin(inclination)
    return (np.degrees(np.arctan2(across, along)) + _ZERO_MARGIN_DEG) % 360


def median_node_deg(node_deg: FloatArray) -> float:
    return float(node_deg[0] + np.median(apart_deg(node_deg, node_deg[0]))) % 360


def _gaps_deg(sorted_deg: FloatArray) -> FloatArray:
    """From each angle to the next, round the circle."""
    return np.diff(sorted_deg, append=sorted_deg[0] + 360)


def _weighted_median(values: FloatArray | IntArray) -> float:
    """The value that half of the total lies in or above: a few large ones outweigh many small."""
    ordered = np.sort(values)
    total = np.cumsum(ordered)
    return float(
        ordered[np.searchsorted(total, total[-1] / 2, side="right").clip(max=len(total) - 1)]
    )


def _clusters(node_deg: FloatArray, reach_deg: float) -> tuple[FloatArray, IntArray]:
    """Centres and sizes, the densest first, so that strays between planes never join them."""
    nodes = np.sort(node_deg % 360)
    around = np.concatenate([nodes - 360, nodes, nodes + 360])
    first, last = (np.searchsorted(around, nodes + side * reach_deg / 2) for side in (-1, 1))
    free = np.ones(len(nodes), dtype=bool)
    centres, sizes = [], []
    for seed in np.argsort(first - last, kind="stable"):
        if free[seed]:
            members = free & (np.abs(apart_deg(nodes, nodes[seed])) <= reach_deg)
            centres.append(median_node_deg(nodes[members]))
            sizes.append(members.sum())
            free &= ~members
    return np.array(centres), np.array(sizes)


def _are_planes(centres_deg: FloatArray, sizes: IntArray) -> IntArray:
    """The full clusters, and those thin ones that stand where the pattern has a place for one."""
    typical = _weighted_median(sizes)
    full = sizes > _FULL_SHARE * typical
    gaps = np.sort(_gaps_deg(np.sort(centres_deg[full])))
    spacing = np.median(gaps[:-1]) if len(gaps) > 1 else 360.0
    places = np.abs(apart_deg(centres_deg[:, None], centres_deg[full])).min(axis=1) / spacing
    in_place = (places > 0.5) & (np.abs(places - places.round()) < 0.1)
    # What is left of a plane beside a larger cluster is its fringe.
    near = np.abs(apart_deg(centres_deg[:, None], centres_deg)) < min(_JOIN_DEG, spacing / 2)
    fringe = (near & (sizes > 2 * sizes[:, None])).any(axis=1)
    return np.flatnonzero((full | in_place) & ~fringe)


def _from_seam(centres_deg: FloatArray) -> FloatArray:
    ordered = centres_deg[np.argsort((centres_deg + _ZERO_MARGIN_DEG) % 360)]
    if pattern_of(ordered) == "delta":
        return ordered
    return np.roll(ordered, -1 - int(np.argmax((np.roll(ordered, -1) - ordered) % 360)))
