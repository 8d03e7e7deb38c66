"""The one reader of tables: delimited text or Parquet, as rows of trimmed cells."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dtar.errors import InputError
from dtar.io.numbers import (
    DecimalMark,
    NumberError,
    decimal_marks,
    is_number,
    parse_number,
)
from dtar.io.text import decode, mistake, printable, read_bytes

MAX_ROWS = 10_000_000
MAX_COLUMNS = 100_000

# A comma is last of the marks, since tables with the others may hold decimal commas.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_EXCEL_SEPARATOR = re.compile(r'\s*"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)
_LINE = re.compile(r".*\n|.+")
_SAMPLE_LINES = 200
_SAMPLE_CELLS = 100_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without the empty cells at the end, and never none."""


@dataclass(frozen=True)
class Table:
    path: Path
    rows: Callable[[], Iterator[Row]]
    """Goes through the rows that are not empty, from the top, as they are asked for."""
    separator: str | None
    """None for Parquet, whose column names are row 0."""
    notes: tuple[str, ...] = ()

    def mistake(self, line: int, message: str) -> InputError:
        if self.separator is not None:
            return mistake(self.path, line, message)
        return InputError(f"{self.path}, {f'row {line}' if line else 'column names'}: {message}")

    def number(
        self, line: int, what: str, cell: str, parse: Callable[[str], float] | None = None
    ) -> float:
        """The cell's value, by `parse` or else by the table's own decimal mark."""
        try:
            return parse(cell) if parse else parse_number(cell, lambda: self._decimal_mark)
        except NumberError as error:
            raise self.mistake(line, f"{what} {error}") from None

    @cached_property
    def _decimal_mark(self) -> DecimalMark | None:
        cells = list(islice((cell for row in self.rows() for cell in row.cells), _SAMPLE_CELLS))
        if marks := decimal_marks(cells):
            return marks.pop() if len(marks) == 1 else None
        # Spreadsheets turn to semicolons where the comma is decimal.
        if self.separator == ";" and any("," in cell and is_number(cell) for cell in cells):
            return ","
        return None


def read_table(path: Path) -> Table:
    data = read_bytes(path)
    if is_parquet(data):
        return table_from_parquet(data, path)
    text, notes = decode(data, path)
    return table_from_text(text, path, notes)


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1")


def table_from_parquet(data: bytes, path: Path) -> Table:
    from dtar.io.parquet import parquet_rows  # pyarrow is slow to import.

    return Table(path, lambda: _tidy(parquet_rows(data, path, MAX_ROWS)), None)


def table_from_text(text: str, path: Path, notes: tuple[str, ...] = ()) -> Table:
    if text.count("\n") > MAX_ROWS:
        raise mistake(path, MAX_ROWS + 1, f"past the limit of {MAX_ROWS:,} lines. Use fewer.")
    if stated := _EXCEL_SEPARATOR.match(text):
        separator, text = stated[1], "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        separator = _separator(text)
    table = Table(path, lambda: _tidy(_split(text, separator, path)), separator, notes)
    if next(table.rows(), None) is None:
        raise mistake(path, 1, "the file is empty. Export or download it again.")
    return table


def _separator(text: str) -> str:
    """The first of the separators that splits most of the lines that any of them splits."""
    lines = (match[0].strip(" \n") for match in _LINE.finditer(text))
    first_lines = islice(filter(None, lines), _SAMPLE_LINES)
    sample = [re.sub(r'"[^"]*"', "_", line[:1000]) for line in first_lines]
    split = {mark: sum(mark in line for line in sample) for mark in _SEPARATORS[:-1]}
    # Titles hold spaces too, so spaces count only in lines that end with a number.
    words = (line.split() for line in sample)
    split[" "] = sum(len(cells) > 1 and is_number(cells[-1]) for cells in words)
    most = max(split.values())
    return next((mark for mark in _SEPARATORS if split[mark] > most / 2), ",")


def _split(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        _lines(text, separator, path), delimiter=separator, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise mistake(
            path, line, "a cell does not end. Close its quotation mark just before the separator."
        ) from None


def _lines(text: str, separator: str, path: Path) -> Iterator[str]:
    for number, match in enumerate(_LINE.finditer(text), 1):
        line = match[0]
        if len(line) > MAX_COLUMNS and line.count(separator) > MAX_COLUMNS:
            raise mistake(path, number, f"past the limit of {MAX_COLUMNS:,} columns. Use fewer.")
        yield line


def _tidy(rows: Iterator[tuple[int, list[str]]]) -> Iterator[Row]:
    for line, raw in rows:
        cells = list(map(printable, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)
