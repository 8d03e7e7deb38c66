"""Finds a table's header among the titles above it, and reads the rows below by column."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest

from dtar.io.folding import folded
from dtar.io.sheet import Row, Sheet
from dtar.io.text import quoted

MAX_TITLE_ROWS = 100

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_UNIT = r"deg(?:ree)?s?|dd|[kmgt]?bps|[kmgt]?bits?(?:pers)?|people|persons|inhabitants"
_UNIT_AT_END = re.compile(rf"(?:in)?(?:{_UNIT})$")
_UNIT_CELL = re.compile(rf"|{_UNIT}|rad(?:ians?)?|units?|count|k?m|kg|s|[nesw]|text")
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt"}

Headings = Mapping[str, Sequence[str]]
"""For each column that is wanted, its usual headings in folded form, the likeliest first."""
Record = tuple[int, dict[str, str]]
"""A line, and its cells by column."""


@dataclass(frozen=True)
class Columns:
    table: Sheet
    position: Mapping[str, int]
    first_line: int
    """The data are on this line or below it."""
    width: int
    header: Sequence[str] = ()

    def headings(self) -> list[str]:
        """Each cell of the header, with its unit if the next row holds units."""
        below = next((row for row in self.table.rows() if row.line >= self.first_line), None)
        units = below.cells if below and self.header and is_units(below) else []
        pairs = zip_longest(self.header, units, fillvalue="")
        return [f"{heading} ({unit.strip('[]()')})" if unit else heading for heading, unit in pairs]

    def records(self) -> Iterator[Record]:
        """Each row of data, with its line. Comments, units and a last row of totals are not."""
        for line, cells in self._data_rows():
            # Only in text can a cell too many have shifted the others.
            if len(cells) > self.width and self.table.separator:
                raise self.table.mistake(
                    line,
                    f"{len(cells)} cells, where the table has {self.width} columns. "
                    f"Put quotation marks around a cell that holds {self.table.separator!r}.",
                )
            cells += [""] * (self.width - len(cells))
            yield line, {name: cells[column] for name, column in self.position.items()}

    def _data_rows(self) -> Iterator[Row]:
        held: Row | None = None
        for row in self.table.rows():
            if row.line < self.first_line or is_comment(row) or row.cells == self.header:
                continue
            if held is not None:
                yield held
            elif self.header and is_units(row):
                continue
            held = row
        if held is None:
            raise self.table.mistake(
                self.first_line - 1, "there are no rows below the header. Export the table again."
            )
        if not is_total(next(filter(None, held.cells))):
            yield held


@lru_cache(maxsize=1024)
def heading_key(cell: str) -> str:
    """The heading in folded form, without its unit."""
    return _UNIT_AT_END.sub("", key := folded(_BRACKETS.sub("", cell[:200]))) or key


def find_columns(
    table: Sheet,
    headings: Headings,
    required: Sequence[str],
    key_of: Callable[[str], str] = heading_key,
) -> Columns | None:
    """By the first row that names the required columns. None if no row names even two columns."""
    nearest: tuple[Row, list[str]] | None = None
    for row in islice(table.rows(), MAX_TITLE_ROWS):
        keys = list(map(key_of, row.cells))
        found = {
            name: next(usual for usual in usuals if usual in keys)
            for name, usuals in headings.items()
            if not set(usuals).isdisjoint(keys)
        }
        missing = [name for name in required if name not in found]
        if not missing:
            if twice := next((key for key in found.values() if keys.count(key) > 1), None):
                heading = quoted(row.cells[keys.index(twice)])
                raise table.mistake(row.line, f"two columns are headed {heading}. Rename one.")
            position = {name: keys.index(key) for name, key in found.items()}
            return Columns(table, position, row.line + 1, len(row.cells), row.cells)
        # A single known word may be a title, or the corner of a matrix.
        if len(found) > 1 and len(missing) < len(nearest[1] if nearest else required):
            nearest = row, missing
    if nearest is None:
        return None
    (line, cells), missing = nearest
    present = ", ".join(map(quoted, cells[:12]))
    raise table.mistake(
        line,
        f"no column is headed {' or '.join(missing)}; the header has {present}. Add or rename one.",
    )


def is_comment(row: Row) -> bool:
    return row.cells[0] == "#" or row.cells[0].startswith("# ")


def is_units(row: Row) -> bool:
    return all(map(_is_unit, row.cells))


def is_total(cell: str) -> bool:
    return folded(cell) in _TOTALS


def _is_unit(cell: str) -> bool:
    bracketed = _BRACKETS.fullmatch(cell) and not any(map(str.isdigit, cell))
    return bool(bracketed or _UNIT_CELL.fullmatch(folded(cell)))
