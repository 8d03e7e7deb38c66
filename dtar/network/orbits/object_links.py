"""The user's own links between the objects of an orbit file, and what their numbers mean."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.errors import InputError
from dtar.io.folding import folded
from dtar.io.text import quoted
from dtar.network.earth import in_line_of_sight
from dtar.network.orbits.constellation import Constellation
from dtar.network.orbits.given_links import with_links
from dtar.network.orbits.layout import common_epoch, track_of
from dtar.network.orbits.names import SatelliteNames, whole_number
from dtar.network.orbits.propagation import Sgp4Orbits
from dtar.network.orbits.readers.element_set import ElementFile, ElementSet
from dtar.network.orbits.readers.link_file import read_link_file

_LEFT_OUT = -1
_ORDER = "positions in the orbit file, counted from 0"
_CATALOGUE = "catalogue numbers"
_RUN = "the numbers in a run's satellites.parquet"


class ObjectLinks:
    """Finds each end among the file's element sets, before it is known which of them are used."""

    def __init__(self, path: Path, orbits: ElementFile, terminals: int) -> None:
        self._orbits, self._sets, self._terminals = orbits, orbits.sets, terminals
        self._names = SatelliteNames([one.name for one in self._sets])
        self._file = read_link_file(path, self._names)
        self._by_catalogue: defaultdict[int | None, list[ElementSet]] = defaultdict(list)
        for one in self._sets:
            self._by_catalogue[one.number].append(one)
        self._numbering = self._numbering_meant()
        self._sets_of = {} if self._numbering == _RUN else self._file.found(self._find)

    @property
    def linked(self) -> set[ElementSet]:
        """Empty for a run's numbers, which are of the satellites that DTAR's own links join."""
        return {one for sets in self._sets_of.values() for one in sets}

    def put_on(self, constellation: Constellation) -> Constellation:
        """The links of an object that is left out are left out with it."""
        file, notes = self._file, []
        if self._numbering:
            notes.append(f"The numbers in {file.sheet.path.name} were read as {self._numbering}.")
        if self._numbering == _RUN:
            ends = self._ends_in_run(constellation)
        else:
            ends = self._ends(constellation)
        is_used = (ends != _LEFT_OUT).all(axis=1)
        if not is_used.all():
            notes.append(self._on_unused(ends, constellation))
        used = file._replace(pairs=[file.pairs[at] for at in np.flatnonzero(is_used)])
        linked = with_links(constellation, used, ends[is_used], self._terminals)
        return replace(linked, notes=(*linked.notes, *notes))

    def _numbering_meant(self) -> str | None:
        """As the heading says, or else the one that fits best. None where all ends are names."""
        file, count = self._file, len(self._sets)
        cells = {end for pair in file.pairs for end in pair.ends}
        numbers = {number for cell in cells if (number := whole_number(cell)) is not None}
        heading = folded(file.heading)
        if not numbers:
            return None
        if "norad" in heading or "catalog" in heading:
            return _CATALOGUE
        if "index" in heading:
            return _ORDER
        in_order = sum(number < count for number in numbers)
        in_catalogue = len(numbers & self._by_catalogue.keys())
        if in_order < in_catalogue or not in_order:
            return _CATALOGUE
        if self._orbits.grid:
            return _ORDER
        if in_catalogue == len(numbers) and any(
            self._by_catalogue[number] != [self._sets[number]] for number in numbers
        ):
            raise InputError(
                f"{file.sheet.path}: its numbers could be {_ORDER}, or {_CATALOGUE}. Head the "
                "two columns index_a and index_b for the first, or norad_a and norad_b."
            )
        return _RUN if file.is_of_a_run or self._order_is_belied() else _ORDER

    def _order_is_belied(self) -> bool:
        """Numbers from another order link satellites at random, and so through the Earth."""
        pairs = ([whole_number(end) for end in pair.ends] for pair in self._file.pairs)
        positions = range(len(self._sets))
        ends = [pair for pair in pairs if all(at is not None and at in positions for at in pair)]
        track = track_of(self._sets, common_epoch(self._sets), np.zeros(1))
        return bool(ends) and _are_mostly_blocked(track.position_km[:, 0], np.array(ends))

    def _find(self, text: str) -> list[ElementSet]:
        """There are several where downloads were joined, or where objects share a name."""
        number, unreadable = whole_number(text), self._orbits.unreadable
        damage = "".join(f"{quoted(name)} is {reason}" for name, reason in unreadable[:1])
        if number is not None and self._numbering == _ORDER and damage:
            raise InputError(f"satellites cannot be counted off in the orbit file, where {damage}")
        try:
            return self._named(text) if number is None else self._numbered(number)
        except InputError as error:
            hint = f" In the orbit file, {damage}" if damage else ""
            raise InputError(f"{error}{hint}") from None

    def _named(self, text: str) -> list[ElementSet]:
        return [self._sets[at] for at in self._names.named(text) or [self._names.find(text)]]

    def _numbered(self, number: int) -> list[ElementSet]:
        if self._numbering == _ORDER:
            sets, last = self._sets[number : number + 1], f" to {len(self._sets) - 1}"
        else:
            sets, last = self._by_catalogue.get(number, []), ""
        if not sets:
            raise InputError(
                f"there is no satellite {number}. The numbers were read as {self._numbering}{last}."
            )
        return sets

    def _ends(self, constellation: Constellation) -> IntArray:
        elements = []
        for shell in constellation.shells:
            assert isinstance(shell.orbits, Sgp4Orbits)
            elements += list(shell.orbits.elements)
        used = {key: at for at, key in enumerate(zip(constellation.names, elements, strict=True))}

        def satellite(text: str) -> int:
            found = {used.get((one.name, one.elements), _LEFT_OUT) for one in self._sets_of[text]}
            if len(satellites := found - {_LEFT_OUT}) > 1:
                raise InputError(
                    f"{quoted(text)} is {len(satellites):,} satellites. Give {_ORDER}, under the "
                    "headings index_a and index_b."
                )
            return max(found)

        return self._file.ends(satellite)

    def _ends_in_run(self, constellation: Constellation) -> IntArray:
        ends = self._file.ends(SatelliteNames(constellation.names).find)
        if _are_mostly_blocked(constellation.positions_km(0), ends):
            raise InputError(
                f"{self._file.sheet.path}: most links pass through the Earth if its numbers are "
                f"{_RUN}. Give names, or {_ORDER}, under the headings index_a and index_b."
            )
        return ends

    def _on_unused(self, ends: IntArray, constellation: Constellation) -> str:
        """A note on the links of objects that are left out."""
        file, is_out = self._file, ends == _LEFT_OUT
        row, side = np.argwhere(is_out)[0].tolist()
        name = self._sets_of[file.pairs[row].ends[side]][0].name
        example = f"{quoted(name)} ({dict(constellation.left_out)[name]})"
        if is_out.any(axis=1).all():
            raise InputError(
                f"{file.sheet.path}: every link has an end that is left out, such as {example}."
            )
        unused = {frozenset(file.pairs[at].ends) for at in np.flatnonzero(is_out.any(axis=1))}
        return (
            f"Links of {file.sheet.path.name} that are not used, since an end is left out: "
            f"{len(unused):,}, such as those of {example}."
        )


def _are_mostly_blocked(position_km: FloatArray, ends: IntArray) -> bool:
    return bool(in_line_of_sight(*position_km[ends.T]).mean() < 0.5)
