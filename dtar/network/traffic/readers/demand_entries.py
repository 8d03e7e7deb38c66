"""Checks and collects the entries of a demand file, whatever its form."""

from array import array
from collections.abc import Callable

import numpy as np

from dtar.errors import InputError
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities, Demand
from dtar.network.traffic.readers.demand_ends import DemandEnds

MAX_ENTRIES = 10_000_000
# Loads are summed and squared, which must not overflow.
MAX_VOLUME = 1e30

FORMS = (
    "Demand is read from a table of source, destination and volume, or a square matrix, each as "
    "CSV or other delimited text, Excel (.xlsx) or Parquet; and from LEOCraft's JSON."
)


class DemandEntries:
    def __init__(
        self,
        cities: Cities,
        gateways: Cities,
        mistake: Callable[[int, str], InputError],
        literal: bool,
    ) -> None:
        self.cities, self.literal = cities, literal
        self.ends, self._mistake = DemandEnds(cities, gateways, literal), mistake
        self._first_gateway = len(cities)
        self._known: dict[str, int] = {}
        self._source, self._destination, self._step = array("q"), array("q"), array("q")
        self._volume = array("d")

    def site(self, line: int, label: str) -> int:
        if label not in self._known:
            try:
                self._known[label] = self.ends.find(label)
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
        if source >= self._first_gateway and destination >= self._first_gateway:
            if volume:
                raise self._mistake(
                    line,
                    f"{quoted(self.ends.name(source))} and {quoted(self.ends.name(destination))} "
                    "are both gateways, and traffic between gateways stays on the ground. Give a "
                    "place at one end, or remove it.",
                )
            source = destination = 0  # An idle entry still makes its step a part of the day.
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
        return Demand(
            source=np.array(self._source),
            destination=np.array(self._destination),
            volume=np.array(self._volume),
            step=np.array(self._step) if self._step else None,
            notes=(*notes, *self.ends.notes()),
        )
