"""Splits delimited text into cells: finds the separator, and gets past stray quotation marks."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from dtar.errors import InputError
from dtar.io.numbers import is_number
from dtar.io.text import mistake

MAX_COLUMNS = 100_000

# A comma is last of the marks, since tables with the others may hold decimal commas.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_QUOTED = re.compile(r' *"((?:[^"]|"")*+)"')
_SAMPLE_LINES = 200


def find_separator(lines: list[str], path: Path) -> str:
    """Of the separators that split most of the lines, the first that sets numbers apart."""
    first_lines = islice(filter(None, (line.strip(" ") for line in lines)), _SAMPLE_LINES)
    sample = [re.sub(r'"[^"]*"', "_", line[:1000]) for line in first_lines]
    split = {mark: sum(mark in line for line in sample) for mark in _SEPARATORS[:-1]}
    # Titles hold spaces too, so spaces count only in lines that end with a number.
    words = (line.split() for line in sample)
    split[" "] = sum(len(cells) > 1 and is_number(cells[-1]) for cells in words)
    most = max(split.values())
    likely = [mark for mark in _SEPARATORS if split[mark] > most / 2] or [","]
    if len(likely) == 1:
        return likely[0]
    # A mark that is in every name splits as many lines as the separator does.
    numeric = {mark: _rows_with_numbers(lines, mark, path) for mark in likely}
    return next((mark for mark in likely if numeric[mark] > max(numeric.values()) / 4), likely[0])


def split_rows(
    lines: list[str], separator: str, path: Path, on_stray_quote: Callable[[int], None]
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line. A quotation mark that encloses no cell is part of the text."""
    at = width = swallowed = 0
    while at < len(lines):
        if len(lines[at]) > MAX_COLUMNS and lines[at].count(separator) > MAX_COLUMNS:
            raise mistake(path, at + 1, f"past the limit of {MAX_COLUMNS:,} columns. Use fewer.")
        rest = (lines[number] + "\n" for number in range(at, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        cells = None
        with suppress(csv.Error):
            cells = next(reader)
        taken = lines[at : at + reader.line_num]
        if cells is None or _hides_cells(taken, cells, separator, width):
            # Without a bound, marks that each swallow all the rest would take quadratic time.
            if (swallowed := swallowed + len(taken) - 1) > 3 * len(lines):
                raise mistake(path, at + 1, "a cell does not end. Close its quotation mark.")
            cells, taken = _split_line(lines[at], separator, width), taken[:1]
            if any(cell.startswith('"') for cell in cells):
                on_stray_quote(at + 1)
        yield at + 1, cells
        at, width = at + len(taken), len(cells) or width


def _rows_with_numbers(lines: list[str], separator: str, path: Path) -> int:
    rows = (cells for _, cells in split_rows(lines, separator, path, lambda _: None) if any(cells))
    count = 0
    with suppress(InputError):
        for cells in islice(rows, _SAMPLE_LINES):
            bare = (cell.strip().rstrip("°NSEWnsew ") for cell in cells[:1000])
            count += not cells[0].startswith("# ") and any(map(is_number, bare))
    return count


def _hides_cells(lines: list[str], cells: list[str], separator: str, width: int) -> bool:
    """Whether two stray marks have paired up, and made one cell of all between them."""
    if len(lines) == 1:
        return separator == "\t" and len(cells) < width == lines[0].count("\t") + 1
    rows = [_split_line(line, separator, width) for line in lines if line.strip()]
    if len(rows) < 2 or len(rows[0]) < 3 or any(len(row) != len(rows[0]) for row in rows):
        return False
    return any(all(map(is_number, column)) for column in zip(*rows, strict=True))


def _split_line(line: str, separator: str, width: int) -> list[str]:
    if separator == "\t" and line.count("\t") + 1 == width:
        whole = ((cell, _QUOTED.fullmatch(cell)) for cell in line.split("\t"))
        return [match[1].replace('""', '"') if match else cell.lstrip(" ") for cell, match in whole]
    mark = re.escape(separator)
    pattern = re.compile(rf"(?:{_QUOTED.pattern} *?| *+([^{mark}]*+))({mark}|$)")
    cells = []
    for match in pattern.finditer(line):
        cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
        if not match[3]:
            break
    return cells
