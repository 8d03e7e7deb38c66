"""Checks and collects the entries of a demand file, whatever its form."""

import re
from array import array
from collections.abc import Callable

import numpy as np

from dtar.errors import InputError
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities, Demand
from dtar.network.traffic.names import CityNames, plain_id

MAX_ENTRIES = 10_000_000
# Loads are summed and squared, which must not overflow.
MAX_VOLUME = 1e30

FORMS = (
    "Demand is read from a table of source, destination and volume, or a square matrix, each as "
    "CSV or other delimited text, Excel (.xlsx) or Parquet; and from LEOCraft's JSON."
)

_NUMBERED = re.compile(r"(?:G-)?(\d{1,18})", re.ASCII | re.IGNORECASE)


class DemandEntries:
    def __init__(
        self, cities: Cities, mistake: Callable[[int, str], InputError], literal: bool
    ) -> None:
        self.cities, self.literal = cities, literal
        self._mistake = mistake
        self._names = CityNames(cities)
        self._by_id = {identifier: city for city, identifier in enumerate(cities.ids or ())}
        self._known: dict[str, int] = {}
        self._by_position = False
        self._respelt: list[str] = []
        self._source, self._destination, self._step = array("q"), array("q"), array("q")
        self._volume = array("d")

    def city(self, line: int, label: str) -> int:
        """The position of the city that an id or a name stands for."""
        if label not in self._known:
            try:
                self._known[label] = self._find(label)
            except InputError as error:
                raise self._mistake(line, str(error)) from None
        return self._known[label]

    def add(
        self, line: int, source: int, destination: int, volume: float, step: int | None = None
    ) -> None:
        if volume < 0:
            raise self._mistake(line, f"the demand {volume:g} is negative. Give 0 or more.")
        if volume > MAX_VOLUME:
            raise self._mistake(line, f"the demand {volume:g} is too large. Use a larger unit.")
        self.check_room(line, 1)
        self._source.append(source)
        self._destination.append(destination)
        self._volume.append(volume)
        if step is not None:
            self._step.append(step)

    def check_room(self, line: int, entries: int) -> None:
        if len(self._volume) + entries > MAX_ENTRIES:
            raise self._mistake(
                line, f"past the limit of {MAX_ENTRIES:,} entries. Keep the largest."
            )

    def demand(self, first_line: int, notes: tuple[str, ...]) -> Demand:
        if not any(self._volume):
            raise self._mistake(first_line, "there is no demand above 0. Give some.")
        if self._by_position:
            notes += (
                "The demand numbers its cities, which have no ids. Each number was taken as a "
                f"position from 0, so that 0 is {self.cities.names[0]}. To avoid the guess, name "
                "the cities, or give their table a column of ids.",
            )
        if self._respelt:
            notes += (
                "Some names are spelt otherwise than when this run was made, since its files are "
                f"not UTF-8. The nearest were taken: {', '.join(self._respelt[:5])}.",
            )
        return Demand(
            source=np.array(self._source),
            destination=np.array(self._destination),
            volume=np.array(self._volume),
            step=np.array(self._step) if self._step else None,
            notes=notes,
        )

    def _named(self, name: str) -> int:
        try:
            return self._names.find(name)
        except InputError:
            # In a stored run each name was found once, so only its code page can have changed.
            city = self._names.nearest(name) if self.literal else None
            if city is None:
                raise
        self._respelt.append(f"{quoted(self.cities.names[city])} for {quoted(name)}")
        return city

    def _find(self, label: str) -> int:
        if not label:
            raise InputError("a city is missing. Give its name or id.")
        identifier = plain_id(label)
        if identifier in self._by_id:
            return self._by_id[identifier]
        numbered = _NUMBERED.fullmatch(identifier)
        if not numbered or label in self.cities.names:
            return self._named(label)
        number = int(numbered[1])
        if self.cities.ids is None and number < len(self.cities):
            self._by_position = True
            return number
        if str(number) in self._by_id:
            return self._by_id[str(number)]
        raise InputError(
            f"no city has the id {quoted(label)}. "
            "Set traffic.cities to the table that this demand was made for."
        )
