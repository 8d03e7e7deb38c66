"""A table: rows of trimmed cells, with the notes and mistakes of reading them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dtar.errors import InputError
from dtar.io.delimited import find_separator, split_rows
from dtar.io.numbers import DecimalMark, NumberError, decimal_marks, is_number, parse_number
from dtar.io.text import mistake, printable, quoted

MAX_ROWS = 10_000_000

_EXCEL_SEPARATOR = re.compile(r'\s*"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)
_SAMPLE_CELLS = 100_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without the empty cells at the end, and never none."""


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: Callable[[], Iterator[Row]]
    """Goes through the rows that are not empty, from the top, as they are asked for."""
    separator: str | None
    """None where the file is not delimited text. Parquet's column names are row 0."""
    notes: dict[str, str] = field(default_factory=dict)
    """What had to be guessed, by subject. Reading the rows and their numbers adds to it."""
    row_word: str = "line"
    """What stands before a row's number in a message."""
    formulas: set[str] = field(default_factory=set)
    """Those that a workbook holds without a value. Each stands in its cell."""

    def mistake(self, line: int, message: str) -> InputError:
        where = f"{self.row_word} {line}" if line or self.separator else "column names"
        return InputError(f"{self.path}, {where}: {message}")

    def check_saved(self, line: int, cell: str) -> None:
        if cell in self.formulas:
            raise self.mistake(
                line,
                f"the formula {quoted(cell)} was saved without its value. "
                "Open the file in a spreadsheet program, and save it from there.",
            )

    def number(
        self, line: int, what: str, cell: str, parse: Callable[[str], float] | None = None
    ) -> float:
        """The cell's value, by `parse` or else by the table's own decimal mark."""
        self.check_saved(line, cell)
        try:
            return parse(cell) if parse else parse_number(cell, lambda: self._mark_for(line, cell))
        except NumberError as error:
            raise self.mistake(line, f"{what} {error}") from None

    def _mark_for(self, line: int, cell: str) -> DecimalMark | None:
        mark, is_guess = self._decimal_mark
        if is_guess and "decimal" not in self.notes:
            self.notes["decimal"] = (
                f"{quoted(cell)} on {self.row_word} {line} of {self.path.name} reads two ways, "
                f"and the {'comma' if mark == ',' else 'point'} was taken as the decimal mark. "
                "To avoid the guess, write numbers without separators of thousands, and one with "
                "2 decimals."
            )
        return mark

    @cached_property
    def _decimal_mark(self) -> tuple[DecimalMark | None, bool]:
        """The mark, and whether it is a guess."""
        cells = list(islice((cell for row in self.rows() for cell in row.cells), _SAMPLE_CELLS))
        if marks := decimal_marks(cells):
            return (marks.pop(), False) if len(marks) == 1 else (None, True)
        # Spreadsheets turn to semicolons where the comma is decimal.
        if self.separator == ";" and any("," in cell and is_number(cell) for cell in cells):
            return ",", True
        # Between commas, and in a file that stores numbers as such, a point is no guess.
        return None, self.separator not in (",", None)


def sheet_from_text(
    text: str, path: Path, notes: tuple[str, ...] = (), separator: str | None = None
) -> Sheet:
    if text.count("\n") > MAX_ROWS:
        raise mistake(path, MAX_ROWS + 1, f"past the limit of {MAX_ROWS:,} lines. Use fewer.")
    stated = _EXCEL_SEPARATOR.match(text)
    lines = (text.replace(stated[0].strip(), "", 1) if stated else text).split("\n")
    separator = stated[1] if stated else separator or find_separator(lines, path)
    guesses = {note: note for note in notes}

    def note_stray_quote(line: int) -> None:
        guesses.setdefault(
            "quote",
            f"A quotation mark on line {line} of {path.name} encloses no cell. It was read as "
            "text, like any later one. To avoid the guess, remove it, or double it and put the "
            "cell in quotation marks.",
        )

    table = Sheet(
        path, lambda: tidy(split_rows(lines, separator, path, note_stray_quote)), separator, guesses
    )
    if next(table.rows(), None) is None:
        raise mistake(path, 1, "the file is empty. Export or download it again.")
    return table


def tidy(rows: Iterator[tuple[int, list[str]]]) -> Iterator[Row]:
    """The rows that are not empty, with their cells trimmed."""
    for line, raw in rows:
        cells = list(map(printable, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)
