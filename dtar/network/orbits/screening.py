"""Why an object of a file cannot be part of the network."""

import re
from collections import defaultdict
from collections.abc import Container, Hashable, Sequence
from datetime import timedelta

import numpy as np
from scipy.spatial import KDTree

from dtar.network.earth import RADIUS_KM
from dtar.network.orbits.propagation import Sgp4Orbits, sgp4_record
from dtar.network.orbits.readers.element_set import ElementSet, MeanElements
from dtar.network.orbits.shells import Shell

DECAYED = "decayed"

_MAX_ECCENTRICITY = 0.05
_LOWEST_KM = 100.0
# An object this near a shell's inclination was launched for it.
_BOUND_FOR_DEG = 1.5
_NEAR_KM = 10.0
# Two fits of one orbit put a satellite this near, and farther with the time between them.
_SAME_PLACE_KM, _DRIFT_KM_PER_DAY = 50.0, 200.0
# Two satellites that cross have parted a quarter of an orbit later.
_COURSE_SECONDS = np.array([0.0, 1500.0])
# An object is renamed once or twice after launch. A number with more names is made up.
_MOST_NAMES = 3
# The catalogue's marks for debris and for rocket bodies.
_DEBRIS = re.compile(r"\bDEB(?:RIS)?\b|\bR/B\b", re.IGNORECASE)


def unusable(sets: Sequence[ElementSet]) -> dict[int, str]:
    """Reasons, by position in `sets`, for those that belong in no shell at all."""
    objects = _objects(sets)
    reasons = superseded(sets, objects)
    reasons |= _reissued(sets, objects, reasons)
    for position, one in enumerate(sets):
        if position not in reasons and (reason := fault_of(one)):
            reasons[position] = reason
    return reasons


def outside_shells(inclination_deg: float, altitude_km: float, shells: Sequence[Shell]) -> str:
    """The reason for an object that flies in none of the shells."""
    orbit = f"{inclination_deg:.2f}° and {altitude_km:,.0f} km"
    shell = min(shells, key=lambda shell: round(abs(shell.inclination_deg - inclination_deg), 1))
    below_km = shell.altitude_km - altitude_km
    if abs(shell.inclination_deg - inclination_deg) > _BOUND_FOR_DEG or abs(below_km) < _NEAR_KM:
        return f"in no shell: at {orbit}"
    if below_km > 0:
        return (
            f"still raising its orbit, parked or descending: at {orbit}, below the shell at {shell}"
        )
    return f"above its shell: at {orbit}, over the shell at {shell}"


def kind_of(reason: str) -> str:
    """A reason without what it says, after a colon, of the one object."""
    return reason.partition(":")[0]


def superseded(sets: Sequence[ElementSet], objects: Sequence[Hashable]) -> dict[int, str]:
    """Reasons for the numbered sets that have a newer one of their object, or repeat an orbit."""
    reasons = {}
    newest: dict[Hashable, ElementSet] = {}
    by_orbit: dict[MeanElements, ElementSet] = {}
    for position in _newest_first(sets):
        one = sets[position]
        latest = one if one.number is None else newest.setdefault(objects[position], one)
        if one.elements.epoch < latest.elements.epoch:
            reasons[position] = f"a duplicate: {latest.place} has newer elements"
        elif (first := by_orbit.setdefault(one.elements, one)) is not one:
            reasons[position] = f"a duplicate: the same orbit as {first.name} at {first.place}"
    return reasons


def _objects(sets: Sequence[ElementSet]) -> list[Hashable]:
    """What each set is of: its number, with its name where the number is missing or made up."""
    names = defaultdict(set)
    for one in sets:
        names[one.number].add(one.name)
    return [
        (one.number, one.name)
        if one.number is None or len(names[one.number]) > _MOST_NAMES
        else one.number
        for one in sets
    ]


def _reissued(
    sets: Sequence[ElementSet], objects: Sequence[Hashable], settled: Container[int]
) -> dict[int, str]:
    """Reasons for the sets that put an object where another does, and on the same course.

    Generated files reuse numbers and names, so sets that are far apart are different objects.
    """
    by_object = defaultdict(list)
    for position in _newest_first(sets):
        if position not in settled:
            by_object[objects[position]].append(position)
    reasons = {}
    for positions in (positions for positions in by_object.values() if len(positions) > 1):
        own = [sets[position].elements for position in positions]
        track_km = Sgp4Orbits(own, own[0].epoch).track(_COURSE_SECONDS).position_km
        # Distances between these are the root mean square over the times.
        places_km = track_km.reshape(len(own), -1) / np.sqrt(len(_COURSE_SECONDS))
        age_days = np.array([(own[0].epoch - one.epoch) / timedelta(days=1) for one in own])
        reach_km = _SAME_PLACE_KM + _DRIFT_KM_PER_DAY * age_days
        tree, kept = KDTree(np.nan_to_num(places_km)), np.zeros(len(own), dtype=bool)
        for at, position in enumerate(positions):
            near = np.array(tree.query_ball_point(tree.data[at], reach_km[at]))
            if kept[near].any():
                first = sets[positions[near[kept[near]].min()]]
                reasons[position] = f"a duplicate: {first.place} gives the same object"
            else:
                kept[at] = True
    return reasons


def _newest_first(sets: Sequence[ElementSet]) -> list[int]:
    return sorted(range(len(sets)), key=lambda at: sets[at].elements.epoch, reverse=True)


def fault_of(one: ElementSet) -> str | None:
    record = sgp4_record(one.elements)
    if one.decayed or record.error or not record.altp * RADIUS_KM >= _LOWEST_KM:
        return DECAYED
    if _DEBRIS.search(one.name):
        return "debris or a rocket body, by its name"
    if one.elements.eccentricity > _MAX_ECCENTRICITY:
        return f"not in a circular orbit: its eccentricity is {one.elements.eccentricity:.2f}"
    return None
