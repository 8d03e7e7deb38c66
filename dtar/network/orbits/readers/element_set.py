"""One object's mean elements, as TLE and OMM both give them."""

from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dtar.io.text import mistake

MAX_OBJECTS = 100_000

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
    line: int
    elements: MeanElements
    decayed: bool = False
    """Whether the file says so."""


class ElementFile(NamedTuple):
    sets: list[ElementSet]
    grid: tuple[int, int] | None = None
    """Planes and satellites in each, where the file states them as Hypatia's do."""
    notes: tuple[str, ...] = ()


def checked_sets(sets: Iterable[ElementSet], path: Path) -> list[ElementSet]:
    """Draws from `sets` no further than the limit."""
    checked = list(islice(sets, MAX_OBJECTS + 1))
    if len(checked) > MAX_OBJECTS:
        raise mistake(
            path,
            checked[-1].line,
            f"past the limit of {MAX_OBJECTS:,} objects. Keep one constellation and one date.",
        )
    if not checked:
        raise mistake(path, 1, "the file holds no orbits. Download it again, as TLE or OMM.")
    for one in checked:
        for field, (what, low, high) in _RANGES.items():
            if not low <= (value := getattr(one.elements, field)) <= high:
                raise mistake(
                    path,
                    one.line,
                    f"{what} of {one.name} is {value:g}, not from {low} to {high}. Correct it.",
                )
    return checked
