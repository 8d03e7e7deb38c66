"""A table with a pair of satellites in each row, of which Hypatia's isls.txt is the plainest."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from dtar.arrays import IntArray
from dtar.errors import InputError
from dtar.io.columns import MAX_TITLE_ROWS, Columns, find_columns, heading_key, is_comment
from dtar.io.sheet import Row, Sheet, sheet_from_text
from dtar.io.sources import open_source
from dtar.io.text import Decoded, quoted
from dtar.network.orbits.names import SatelliteNames, whole_number
from dtar.network.traffic.readers.forms import read_sheet

Found = TypeVar("Found")

MAX_PAIRS = 500_000
FORMS = "Give two satellites in each row: as text, CSV, Excel or Parquet."

_WORDS = ("", "sat", "satellite", "node", "end", "name", "id", "satid", "satelliteid", "index")
_CATALOGUE_WORDS = ("norad", "noradid", "noradcatid", "catalog", "catalogue")


def _spellings(*ends: str) -> tuple[str, ...]:
    return tuple(
        spelling
        for word in _WORDS + _CATALOGUE_WORDS
        for end in ends
        for spelling in (word + end, end + word)
        if not spelling.isdigit()
    )


_HEADINGS = {
    "a": _spellings("a", "1", "source", "src", "from", "u"),
    "b": _spellings("b", "2", "target", "destination", "dest", "dst", "to", "v"),
}


class Pair(NamedTuple):
    line: int
    ends: tuple[str, str]


class LinkFile(NamedTuple):
    sheet: Sheet
    pairs: list[Pair]
    heading: str = ""
    """Of the first of the two columns."""

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.sheet.notes.values())

    @property
    def is_of_a_run(self) -> bool:
        """Whether it has the form of `links.parquet`, whose column names are row 0."""
        return next(self.sheet.rows()) == Row(0, ["a", "b"])

    def found(self, find: Callable[[str], Found]) -> dict[str, Found]:
        """What `find` makes of each end. Its refusal gets the line."""
        found: dict[str, Found] = {}
        for line, ends in self.pairs:
            try:
                found |= {end: find(end) for end in ends if end not in found}
            except InputError as error:
                raise self.sheet.mistake(line, str(error)) from None
        return found

    def ends(self, find: Callable[[str], int]) -> IntArray:
        """(pairs, 2)"""
        found = self.found(find)
        return np.array([[found[end] for end in ends] for _, ends in self.pairs])


def read_link_file(path: Path, names: SatelliteNames) -> LinkFile:
    """`names` tells the first row of satellites from the titles above it."""

    def is_satellite(cell: str) -> bool:
        return whole_number(cell.removeprefix("-")) is not None or bool(names.named(cell))

    source = open_source(path, FORMS)
    if isinstance(source, Decoded):
        text, separator = source.text, _separator(source.text)
        if separator == " ":
            # The words of a comment would be cells, and might pass for headings.
            text = re.sub(r"(?m)(?:^| )#.*", "", text)
        source = [sheet_from_text(text, path, source.notes, separator)]
    return read_sheet(source, _HEADINGS, lambda sheet: _read(sheet, is_satellite))


def _separator(text: str) -> str:
    """Names such as `SAT 7` end in a number, so a space separates only where nothing else does."""
    lines = [line for line in text[:20_000].split("\n") if re.match(r"\s*[^\s#]", line)]
    return next(
        (mark for mark in "\t;|," if 2 * sum(mark in line.strip() for line in lines) > len(lines)),
        " ",
    )


def _read(sheet: Sheet, is_satellite: Callable[[str], bool]) -> LinkFile:
    # SAT-1 and SAT-2 may be two satellites, and are then no headings.
    columns = find_columns(
        sheet,
        _HEADINGS,
        tuple(_HEADINGS),
        lambda cell: "" if is_satellite(cell) else heading_key(cell),
    )
    rows = _headed(columns) if columns else _bare(sheet, is_satellite)
    pairs: list[Pair] = []
    for line, cells in rows:
        if len(pairs) == MAX_PAIRS:
            raise sheet.mistake(line, f"past the limit of {MAX_PAIRS:,} links. Use fewer.")
        if len(cells) < 2 or not all(cells):
            raise sheet.mistake(line, "a link needs two satellites. Add one, or remove the row.")
        for cell in cells:
            sheet.check_saved(line, cell)
        pairs.append(Pair(line, (cells[0], cells[1])))
    if not pairs:
        raise InputError(f"{sheet.path}: no row names a satellite of this constellation. {FORMS}")
    return LinkFile(sheet, pairs, columns.header[columns.position["a"]] if columns else "")


def _headed(columns: Columns) -> Iterator[Row]:
    used = columns.position.values()
    if unused := [cell for at, cell in enumerate(columns.header) if cell and at not in used]:
        columns.table.notes["unused"] = (
            f"Only the two ends of a link are read from {columns.table.path.name}, and not "
            f"{', '.join(map(quoted, unused[:12]))}."
        )
    return (Row(line, [cells["a"], cells["b"]]) for line, cells in columns.records())


def _bare(sheet: Sheet, is_satellite: Callable[[str], bool]) -> Iterator[Row]:
    """The first two cells of each row, from the first row that holds a satellite."""

    def rows() -> Iterator[Row]:
        # Row 0 holds Parquet's column names.
        return (row for row in sheet.rows() if row.line and not is_comment(row))

    top = list(islice(rows(), MAX_TITLE_ROWS))
    known = [sum(map(is_satellite, row.cells[:2])) for row in top]
    if not any(known):
        return
    width = len(top[known.index(max(known))].cells)
    first = next(at for at, row in enumerate(top) if known[at] and len(row.cells) <= width)
    if first:
        sheet.notes["title"] = (
            f"The links of {sheet.path.name} begin on {sheet.row_word} {top[first].line}. "
            "What is above was taken as a heading."
        )
    for line, cells in islice(rows(), first, None):
        if len(cells) > 2 and not cells[2].startswith("#") and any(map(is_satellite, cells[2:])):
            raise sheet.mistake(
                line,
                "more than two cells could be satellites. Give one link in each row, and head "
                "its two columns a and b.",
            )
        yield Row(line, cells[:2])
