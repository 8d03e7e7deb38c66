"""The places that send traffic, and the demand between them that a user may give."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """1 for every city where the table gives none, and for every gateway."""
    ids: tuple[str, ...] | None = None
    """The table's own identifiers, by which a demand file may name cities."""
    countries: tuple[str, ...] | None = None
    """As the table writes them."""
    notes: tuple[str, ...] = ()
    capacity_gbps: FloatArray | None = None
    """Of gateways, where their table gives any. NaN for one that has none."""

    def __len__(self) -> int:
        return len(self.names)

    def only(self, kept: IntArray) -> "Cities":
        def of(texts: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(texts[at] for at in kept)

        return replace(
            self,
            names=of(self.names),
            latitude_deg=self.latitude_deg[kept],
            longitude_deg=self.longitude_deg[kept],
            population=self.population[kept],
            ids=self.ids and of(self.ids),
            countries=self.countries and of(self.countries),
            capacity_gbps=None if self.capacity_gbps is None else self.capacity_gbps[kept],
        )

    def followed_by(self, others: "Cities") -> "Cities":
        return Cities(
            self.names + others.names,
            np.concatenate([self.latitude_deg, others.latitude_deg]),
            np.concatenate([self.longitude_deg, others.longitude_deg]),
            np.concatenate([self.population, others.population]),
        )


@dataclass(frozen=True)
class Demand:
    """One entry for each row or cell of a demand file. The ends are sites: see `Sites`."""

    source: IntArray
    destination: IntArray
    volume: FloatArray
    step: IntArray | None = None
    """None where the demand is the same in every step."""
    notes: tuple[str, ...] = ()
    step_seconds: float | None = None
    """The length of a step, where the file states it."""


def some_of(names: Sequence[str], shown: int = 8) -> str:
    """The first few, for a message."""
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(repr(name[:60]) for name in names[:shown]) + more


@cache
def world_cities() -> Cities:
    """The 1,000 largest cities, from GeoNames (CC BY 4.0)."""
    with WORLD_CITIES.open(encoding="utf-8", newline="") as file:
        names, countries, *numbers = zip(*list(csv.reader(file))[1:], strict=True)
    latitude, longitude, population = np.array(numbers, dtype=float)
    return Cities(names, latitude, longitude, population, countries=countries)
