"""The places that send traffic, and the demand between them that a user may give."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from dtar.arrays import FloatArray, IntArray

WORLD_CITIES = Path(__file__).parent / "data" / "cities.csv"


@dataclass(frozen=True)
class Cities:
    names: tuple[str, ...]
    latitude_deg: FloatArray
    longitude_deg: FloatArray
    """From −180 up to 180."""
    population: FloatArray
    """1 for every city where the table gives none."""
    ids: tuple[str, ...] | None = None
    """The table's own identifiers, by which a demand file may name cities."""
    countries: tuple[str, ...] | None = None
    """Tells apart cities of one name."""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Demand:
    """One entry for each row or cell of a demand file. Cities are given by their position."""

    source: IntArray
    destination: IntArray
    volume: FloatArray
    step: IntArray | None = None
    """None where the demand is the same in every step."""
    notes: tuple[str, ...] = ()
    step_seconds: float | None = None
    """The length of a step, where the file states it."""


@cache
def world_cities() -> Cities:
    """The 1,000 largest cities, from GeoNames (CC BY 4.0)."""
    with WORLD_CITIES.open(encoding="utf-8", newline="") as file:
        names, countries, *numbers = zip(*list(csv.reader(file))[1:], strict=True)
    latitude, longitude, population = np.array(numbers, dtype=float)
    return Cities(names, latitude, longitude, population, countries=countries)
