"""Groups objects into shells by inclination and altitude.

A shell is where objects crowd. It grows from the most crowded spot through spots that are nearly
as crowded, so the thin trail of satellites that climb or sink between two shells never joins them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from statistics import median_high
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from dtar.arrays import FloatArray, IntArray
from dtar.network.earth import RADIUS_KM
from dtar.network.orbits.constellation import shell_name
from dtar.network.orbits.planes import apart_deg, find_planes
from dtar.network.orbits.propagation import sgp4_record
from dtar.network.orbits.readers.element_set import MeanElements

# Each pair is (degrees of inclination, km of altitude).
_CELL = np.array([0.01, 0.5])
_CROWD = np.array([0.025, 1.6])
_STEP = np.array([0.045, 5.1])
_FRINGE = np.array([0.105, 10.1])
_STAIR = np.array([0.3, 15.0])
_CLOUD = np.array([0.3, 80.0])
_CROWDED_SHARE = 0.2
_MAX_GROUPS = 200
_LOW_ORBIT_KM = 8000.0

_MIN_SHELL = 8
_SAME_INCLINATION_DEG = 0.1
# A group this many times smaller than another of its inclination is waiting to join it.
_WAITING_RATIO = 5
_WAITING_KM = 1500.0
_LEVEL_KM = 3.0


class Survey(NamedTuple):
    """The mean orbit of each object."""

    inclination_deg: FloatArray
    altitude_km: FloatArray
    node_deg: FloatArray
    """At one moment for all."""

    @classmethod
    def of(cls, elements: Sequence[MeanElements]) -> Self:
        moment = median_high(one.epoch for one in elements)
        rows = []
        for one in elements:
            record = sgp4_record(one)
            drift = np.degrees(record.nodedot * ((moment - one.epoch) / timedelta(minutes=1)))
            rows.append((one.inclination_deg, (record.a - 1) * RADIUS_KM, one.node_deg + drift))
        return cls(*np.array(rows).T)


class _Planes(NamedTuple):
    node_deg: FloatArray
    size: IntArray
    orbit: FloatArray
    """(planes, 2): inclination and altitude."""


@dataclass(frozen=True, eq=False)
class Shell:
    survey: Survey
    members: IntArray

    def __len__(self) -> int:
        return len(self.members)

    def __str__(self) -> str:
        return shell_name(self.inclination_deg, self.altitude_km)

    @cached_property
    def inclination_deg(self) -> float:
        return float(np.median(self.survey.inclination_deg[self.members]))

    @cached_property
    def altitude_km(self) -> float:
        return float(np.median(self.survey.altitude_km[self.members]))

    @cached_property
    def planes(self) -> _Planes:
        plane, nodes = find_planes(self.survey.node_deg[self.members], self.inclination_deg)
        orbit = np.stack([values[self.members] for values in self.survey[:2]], axis=1)
        used, sizes = np.unique(plane[plane >= 0], return_counts=True)
        medians = [np.median(orbit[plane == one], axis=0) for one in used]
        return _Planes(nodes[used], sizes, np.array(medians))


def find_groups(survey: Survey) -> list[Shell]:
    """Every crowd of objects but clouds of debris, the largest first."""
    return _joined(stair_groups(survey), _are_one_pattern)


def stair_groups(survey: Survey) -> list[Shell]:
    """As `find_groups`, but planes that differ in inclination alone may still be apart."""
    crowds = (Shell(survey, members) for members in _crowds(survey))
    return _joined([crowd for crowd in crowds if not _is_cloud(crowd)], _are_stairs)


def shells_among(groups: list[Shell]) -> list[Shell]:
    """Those of `find_groups` that are neither a few objects nor waiting to join a shell."""
    smallest = max(2, min(_MIN_SHELL, len(groups[0]) // 2)) if groups else 2
    return [group for group in groups if len(group) >= smallest and not _is_waiting(group, groups)]


def _looseness(altitude_km: float) -> float:
    """High orbits precess slowly, so their planes keep together with far less care."""
    return max(1.0, (RADIUS_KM + altitude_km) / _LOW_ORBIT_KM) ** 3


def _crowds(survey: Survey) -> list[IntArray]:
    # Objects are counted by cell, so that thousands in one spot cost no more than one.
    spots = np.round(np.stack(survey[:2], axis=1) / _CELL) * _CELL
    cells, cell_of, count = np.unique(spots, axis=0, return_inverse=True, return_counts=True)
    pairs = KDTree(cells / _CROWD).query_pairs(1, p=np.inf, output_type="ndarray")
    a, b = np.concatenate([pairs, pairs[:, ::-1]]).T
    crowding = count + np.bincount(a, count[b], len(cells))
    free = np.ones(len(cells), dtype=bool)
    crowds: list[IntArray] = []
    while free.any() and len(crowds) < _MAX_GROUPS:
        peak = np.argmax(crowding * free)
        scaled = cells / _looseness(cells[peak, 1])
        # Where a whole shell is thinly spread, even its lone satellites count as crowded.
        crowded = free & (crowding >= _CROWDED_SHARE * crowding[peak] - 0.5)
        core = _grown(scaled / _STEP, np.flatnonzero(crowded), int(peak))
        taken = np.zeros(len(cells), dtype=bool)
        thin = np.flatnonzero(free & ~crowded)
        taken[core] = taken[_near(scaled / _FRINGE, thin, core)] = True
        crowds.append(np.flatnonzero(taken[cell_of.ravel()]))
        free &= ~taken
    return crowds


def _grown(points: FloatArray, candidates: IntArray, seed: int) -> IntArray:
    """Those of the candidates that steps of at most 1 lead to from the seed."""
    reached = [np.array([seed])]
    while len(reached[-1]):
        candidates = np.setdiff1d(candidates, reached[-1], assume_unique=True)
        reached.append(_near(points, candidates, reached[-1]))
    return np.concatenate(reached)


def _near(points: FloatArray, candidates: IntArray, anchors: IntArray) -> IntArray:
    low, high = points[anchors].min(axis=0) - 1, points[anchors].max(axis=0) + 1
    boxed = candidates[((points[candidates] >= low) & (points[candidates] <= high)).all(axis=1)]
    distance, _ = KDTree(points[anchors]).query(points[boxed], p=np.inf)
    return boxed[distance <= 1]


def _is_cloud(crowd: Shell) -> bool:
    """Debris crowds too, but even its middle half spreads wider than any shell."""
    spread = [np.ptp(np.percentile(values[crowd.members], [25, 75])) for values in crowd.survey[:2]]
    return bool((spread > _CLOUD * _looseness(crowd.altitude_km)).any())


def _joined(groups: list[Shell], belong_together: Callable[[Shell, Shell], bool]) -> list[Shell]:
    """The largest first."""
    joined: list[Shell] = []
    for group in groups:
        while other := next((one for one in joined if belong_together(one, group)), None):
            joined.remove(other)
            group = Shell(group.survey, np.union1d(other.members, group.members))
        joined.append(group)
    return sorted(joined, key=lambda group: (-len(group), group.inclination_deg, group.altitude_km))


def _are_stairs(a: Shell, b: Shell) -> bool:
    """Parts of a shell whose planes each have their own altitude, as OneWeb's have."""
    if not _are_alike(a, b) or (_is_level(a) and _is_level(b)):
        return False
    planes = max(len(a.planes.size), len(b.planes.size))
    return _nearest_planes_deg(a, b) > min(5.0, 0.6 * 360 / planes)


def _are_one_pattern(a: Shell, b: Shell) -> bool:
    """Parts of a shell at one altitude whose planes each have their own inclination."""
    if abs(a.altitude_km - b.altitude_km) > _LEVEL_KM or not _are_alike(a, b):
        return False
    nearest_deg, planes = _nearest_planes_deg(a, b), len(a.planes.size) + len(b.planes.size)
    # Two whole patterns, each with its planes between the other's, are two shells.
    are_two = abs(a.inclination_deg - b.inclination_deg) > _FRINGE[0] and all(
        _is_regular(one) and nearest_deg < 0.75 * (np.diff(one.planes.node_deg) % 360).min()
        for one in (a, b)
    )
    return nearest_deg > min(5.0, 0.3 * 360 / planes) and not are_two


def _are_alike(a: Shell, b: Shell) -> bool:
    """Whether their planes are of about one size, and one of each has nearly the same orbit."""
    reach = _STAIR * _looseness(a.altitude_km)
    if min(len(a), len(b)) < 3 or abs(a.inclination_deg - b.inclination_deg) > 3 * reach[0]:
        return False
    ours, theirs = a.planes, b.planes
    if not (np.abs(ours.orbit[:, None] - theirs.orbit) <= reach).all(axis=-1).any():
        return False
    smaller, larger = sorted([np.median(ours.size), np.median(theirs.size)])
    return bool(smaller >= larger / 2)


def _nearest_planes_deg(a: Shell, b: Shell) -> float:
    return float(np.abs(apart_deg(a.planes.node_deg[:, None], b.planes.node_deg)).min())


def _is_level(group: Shell) -> bool:
    """Several planes at one altitude are a shell in their own right."""
    return len(group.planes.size) > 2 and bool(np.ptp(group.planes.orbit[:, 1]) < _LEVEL_KM)


def _is_waiting(group: Shell, groups: list[Shell]) -> bool:
    return not _is_regular(group) and any(
        len(other) >= _WAITING_RATIO * len(group)
        and abs(other.inclination_deg - group.inclination_deg) <= _SAME_INCLINATION_DEG
        and abs(other.altitude_km - group.altitude_km) <= _WAITING_KM
        for other in groups
    )


def _is_regular(group: Shell) -> bool:
    """Whether it has planes of one size at even steps, as a design has and launches have not."""
    nodes, sizes, _ = group.planes
    if len(sizes) < 3 or sizes.min() < max(4, 0.75 * sizes.max()):
        return False
    steps = np.diff(nodes) % 360
    return bool(steps.max() < 1.25 * steps.min())
