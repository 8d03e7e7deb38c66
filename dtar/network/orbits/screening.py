"""Why an object of a file cannot be part of the network."""

import re
from collections.abc import Sequence

from dtar.network.earth import RADIUS_KM
from dtar.network.orbits.propagation import sgp4_record
from dtar.network.orbits.readers.element_set import ElementSet, MeanElements
from dtar.network.orbits.shells import Shell

DECAYED = "decayed"

_MAX_ECCENTRICITY = 0.05
_LOWEST_KM = 100.0
# An object this near a shell's inclination was launched for it.
_BOUND_FOR_DEG = 1.5
_NEAR_KM = 10.0
# The catalogue's marks for debris and for rocket bodies.
_DEBRIS = re.compile(r"\bDEB(?:RIS)?\b|\bR/B\b", re.IGNORECASE)


def unusable(sets: Sequence[ElementSet]) -> dict[int, str]:
    """Reasons, by position in `sets`, for those that belong in no shell at all."""
    reasons = _duplicates(sets)
    for position, one in enumerate(sets):
        if position not in reasons and (reason := _fault(one)):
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


def _duplicates(sets: Sequence[ElementSet]) -> dict[int, str]:
    """Of one object the newest set is kept.

    Generated files reuse catalogue numbers, so sets of one epoch that differ are different objects.
    """
    reasons = {}
    newest: dict[int, ElementSet] = {}
    by_orbit: dict[MeanElements, ElementSet] = {}
    for position in sorted(range(len(sets)), key=lambda at: sets[at].elements.epoch, reverse=True):
        one = sets[position]
        latest = one if one.number is None else newest.setdefault(one.number, one)
        if one.elements.epoch < latest.elements.epoch:
            reasons[position] = f"a duplicate: line {latest.line} has newer elements"
        elif (first := by_orbit.setdefault(one.elements, one)) is not one:
            reasons[position] = f"a duplicate: the same orbit as {first.name} on line {first.line}"
    return reasons


def _fault(one: ElementSet) -> str | None:
    record = sgp4_record(one.elements)
    if one.decayed or record.error or not record.altp * RADIUS_KM >= _LOWEST_KM:
        return DECAYED
    if _DEBRIS.search(one.name):
        return "debris or a rocket body, by its name"
    if one.elements.eccentricity > _MAX_ECCENTRICITY:
        return f"not in a circular orbit: its eccentricity is {one.elements.eccentricity:.2f}"
    return None
