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
# Fewer satellites than this may be drifters, wherever they are.
_FEW = 4
_SHORT_HOLE = 2
_PLACE_SHARE, _PAIR_SHARE, _FEW_PLACE_DEG = 0.1, 0.25, 0.5
# A knot is a run of nodes with no gap wider than this.
_KNOT_GAP_DEG = 0.5
# Knots nearer than this, about 150 km, fly as one plane, unless the whole shell is spaced so.
_CLOSEST_PLANES_DEG = 1.25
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
    closest = _closest_planes_deg(node_deg)
    centres, sizes = _clusters(node_deg, min(reach, _USUAL_REACH_DEG, _REACH_SHARE * closest))
    if _weighted_median(sizes) < _SMALL_PLANE and np.isinf(closest):
        # Loosely kept planes fall to pieces under the usual reach.
        centres, sizes = _clusters(node_deg, reach)
    centres = _from_seam(centres[_are_planes(centres, sizes, closest)])
    distance = np.abs(apart_deg(node_deg[:, None], centres))
    plane = np.where(distance.min(axis=1) <= max(reach, _JOIN_DEG), distance.argmin(axis=1), STRAY)
    return plane, centres


def with_strays_as_planes(
    node_deg: FloatArray, plane: IntArray, centres_deg: FloatArray
) -> tuple[IntArray, FloatArray]:
    """The result of `find_planes` for a shell that has no pattern to stray from."""
    own_deg = np.where(plane == STRAY, node_deg, centres_deg[plane])
    distinct, which = np.unique(own_deg, return_inverse=True)
    centres = _from_seam(distinct)
    return np.argsort(centres)[which], centres


def doubts(
    node_deg: FloatArray, plane: IntArray, centres_deg: FloatArray, inclination_deg: float
) -> list[str]:
    """What speaks against the planes that were found, each as a clause that follows "The shell"."""
    if is_equatorial(inclination_deg):
        return []
    used, sizes = np.unique(plane, return_counts=True)
    offsets = [np.sort(apart_deg(node_deg[plane == one], centres_deg[one])) for one in used]
    divided = [
        np.median(knots[-1]) - np.median(knots[0])
        for knots in (_knots(own, _FEW) for own in offsets)
        if len(knots) > 1
    ]
    lowest, highest = (centres_deg[used] + [own[end] for own in offsets] for end in (0, -1))
    room = (np.roll(lowest, -1) - highest) % 360
    crowded = (room < np.median(highest - lowest) / 2).sum()
    thin = (sizes < min(_FEW, _FULL_SHARE * np.median(sizes))).sum()
    found = {
        f"hold groups up to {max(divided, default=0):.1f}° apart, which may be planes of their "
        "own": len(divided),
        "have no clear gap to the next": crowded,
        "hold only a few satellites, which may be drifting through": thin,
    }
    return [
        f"has planes that are in doubt: {count} of {len(used)} {what}"
        for what, count in found.items()
        if count
    ]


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


def _knots(sorted_deg: FloatArray, smallest: float) -> list[FloatArray]:
    runs = np.split(sorted_deg, np.flatnonzero(np.diff(sorted_deg) > _KNOT_GAP_DEG) + 1)
    return [run for run in runs if len(run) >= smallest]


def _closest_planes_deg(node_deg: FloatArray) -> float:
    """The least step between two full knots with clear space between them, or infinity."""
    nodes = np.sort(node_deg % 360)
    nodes = np.sort((nodes - nodes[(np.argmax(_gaps_deg(nodes)) + 1) % len(nodes)]) % 360)
    typical = _weighted_median(np.array([len(knot) for knot in _knots(nodes, 1)]))
    knots = _knots(nodes, max(_FEW, int(_FULL_SHARE * typical) + 1))
    if len(knots) < 2:
        return np.inf
    first, middle, last = np.array([(knot[0], np.median(knot), knot[-1]) for knot in knots]).T
    width = np.maximum(last - first, np.median(last - first))
    clear = first[1:] - last[:-1] > np.maximum(width[1:], width[:-1])
    steps = np.diff(middle)
    return float(steps[clear & (steps >= _CLOSEST_PLANES_DEG)].min(initial=np.inf))


def _are_planes(centres_deg: FloatArray, sizes: IntArray, closest_deg: float) -> IntArray:
    """The full clusters, and those thin ones that stand where the pattern has a place for one."""
    full = sizes > _FULL_SHARE * _weighted_median(sizes)
    gaps = np.sort(_gaps_deg(np.sort(centres_deg[full])))
    spacing = np.median(gaps[:-1]) if len(gaps) > 1 else 360.0
    to_full = np.abs(apart_deg(centres_deg[:, None], centres_deg[full])).min(axis=1)
    off_place = np.abs(to_full - np.maximum(1, (to_full / spacing).round()) * spacing)
    # Where planes fly in pairs, there is also a place beside each.
    in_place = (off_place < _PLACE_SHARE * spacing) | (
        np.abs(to_full / closest_deg - 1) < _PAIR_SHARE
    )
    # Drifters cross every place in time, so a few satellites must fill a short hole exactly.
    east, west = (
        (side * (centres_deg[full] - centres_deg[:, None]) % 360).min(axis=1) for side in (1, -1)
    )
    fills_hole = (off_place < min(_FEW_PLACE_DEG, _PLACE_SHARE * spacing)) & (
        east + west < (_SHORT_HOLE + 1.5) * spacing
    )
    # What is left of a plane beside a larger cluster is its fringe.
    fringe_deg = min(_JOIN_DEG, spacing / 2, 0.75 * closest_deg)
    near = np.abs(apart_deg(centres_deg[:, None], centres_deg)) < fringe_deg
    fringe = (near & (sizes > 2 * sizes[:, None])).any(axis=1)
    return np.flatnonzero((full | np.where(sizes < _FEW, fills_hole, in_place)) & ~fringe)


def _from_seam(centres_deg: FloatArray) -> FloatArray:
    ordered = centres_deg[np.argsort((centres_deg + _ZERO_MARGIN_DEG) % 360)]
    if pattern_of(ordered) == "delta":
        return ordered
    return np.roll(ordered, -1 - int(np.argmax((np.roll(ordered, -1) - ordered) % 360)))
