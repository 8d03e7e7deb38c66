"""One object's mean elements, as TLE and OMM both give them."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from dtar.errors import InputError
from dtar.io.text import mistake, quoted
from dtar.network.orbits.constellation import LeftOut

MAX_OBJECTS = 100_000
GIVE_A_FORM = "Give two-line element sets (TLE), or OMM as JSON, CSV, XML or KVN."
GIVE_SGP4 = "Give SGP4's elements of Earth orbits, in TEME and UTC, as CelesTrak does."
# Ephemeris types. 4 is SGP4-XP, whose fields mean other things.
SGP4_TYPES = ("", "0", "1", "2", "3")

_RANGES = {
    "revolutions_per_day": ("the mean motion", 1e-3, 100),
    "eccentricity": ("the eccentricity", 0, 0.9999999),
    "inclination_deg": ("the inclination", 0, 180),
    "node_deg": ("the ascending node", -360, 360),
    "perigee_deg": ("the argument of perigee", -360, 360),
    "anomaly_deg": ("the mean anomaly", -360, 360),
    "drag": ("the drag term", -1e9, 1e9),
}


class MeanElements(NamedTuple):
    epoch: datetime
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    drag: float
    """SGP4's B*, in inverse Earth radii."""


class ElementSet(NamedTuple):
    name: str
    number: int | None
    """In the catalogue."""
    place: str
    """Where it is in its file, as "line 6" or "set 2"."""
    elements: MeanElements
    decayed: bool = False
    """Whether the file says so."""


class ElementFile(NamedTuple):
    sets: list[ElementSet]
    grid: tuple[int, int] | None = None
    """Planes and satellites in each, where the file states them as Hypatia's do."""
    notes: tuple[str, ...] = ()
    unreadable: tuple[LeftOut, ...] = ()


class BadSet(NamedTuple):
    """A set that cannot be read, or whose elements are not those that SGP4 takes."""

    name: str
    place: str
    fault: str


def checked_sets(entries: Iterable[ElementSet | BadSet], path: Path) -> ElementFile:
    """Draws no further than the limit. Bad sets are left out, unless most of the file is bad."""
    sets: list[ElementSet] = []
    bad: list[BadSet] = []
    for count, entry in enumerate(entries):
        if count == MAX_OBJECTS:
            if len(bad) > len(sets):
                break
            raise InputError(
                f"{path}, {entry.place}: past the limit of {MAX_OBJECTS:,} objects. "
                "Keep one constellation and one date."
            )
        checked = entry if isinstance(entry, BadSet) else _in_range(entry)
        if isinstance(checked, BadSet):
            bad.append(checked)
        else:
            sets.append(checked)
    if len(bad) > len(sets):
        raise InputError(f"{path}, {bad[0].place}: {bad[0].fault}")
    if not sets:
        raise no_orbits(path)
    unreadable = tuple(
        LeftOut(one.name or one.place, f"unreadable: {one.place}: {one.fault}") for one in bad
    )
    notes = [
        f"{len(bad):,} of the sets in {path.name} cannot be read and are left out. The first is "
        f"{quoted(first.name)}, at {first.reason.removeprefix('unreadable: ')}"
        for first in unreadable[:1]
    ]
    return ElementFile(sets, notes=tuple(notes), unreadable=unreadable)


def no_orbits(path: Path) -> InputError:
    return mistake(path, 1, f"the file holds no orbits in a form that DTAR reads. {GIVE_A_FORM}")


def _in_range(one: ElementSet) -> ElementSet | BadSet:
    for field, (what, low, high) in _RANGES.items():
        if not low <= (value := getattr(one.elements, field)) <= high:
            fault = f"{what} of {one.name} is {value:g}, not from {low} to {high}. Correct it."
            return BadSet(one.name, one.place, fault)
    return one
