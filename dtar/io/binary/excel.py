"""The sheets of an Excel workbook as tables of text, so that they are checked like any other."""

import io
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from dtar.errors import InputError
from dtar.io.numbers import exact_text
from dtar.io.sheet import Row, Sheet, tidy
from dtar.io.text import MAX_FILE_BYTES, printable, quoted

MAX_ROWS = 2_000_000
# Empty cells count: one value in the last column stands for 16,384 of them.
MAX_CELLS = 20_000_000


def workbook_sheets(data: bytes, path: Path, formulas_are_blank: bool) -> list[Sheet]:
    """A table for each sheet that is not hidden. A formula gives the value saved with it."""
    sheets: dict[str, dict[int, list[str]]] = {}
    formulas: dict[tuple[str, int, int], str] = {}
    unsaved = set()
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and other things not read.
            for sheet, row, cells in _rows(data, path, saved_values=False):
                sheets.setdefault(sheet, {})[row] = [_text(cell.value) for cell in cells]
                for at, cell in enumerate(cells):
                    if cell.data_type == "f":
                        formulas[sheet, row, at] = _text(getattr(cell.value, "text", cell.value))
            # openpyxl gives either the formulas or their values.
            for sheet, row, cells in _rows(data, path, saved_values=True) if formulas else ():
                sheets[sheet][row] = texts = [_text(cell.value) for cell in cells]
                for at, cell in enumerate(cells):
                    lacks_value = cell.value is None and cell.data_type != "str"
                    if lacks_value and (sheet, row, at) in formulas and not formulas_are_blank:
                        texts[at] = printable(formulas[sheet, row, at])
                        unsaved.add(texts[at])
    except InputError:
        raise
    except Exception:  # openpyxl has no error of its own for a damaged file.
        raise InputError(
            f"{path}: this workbook is damaged, or declares XML entities. "
            "Save it again, as .xlsx or as CSV."
        ) from None
    if not sheets:
        raise InputError(f"{path}: this workbook shows no cells. Unhide the sheet with the table.")
    tables = []
    for sheet, rows in sheets.items():
        note = (
            f"Of the {len(sheets)} sheets of {path.name}, only {quoted(sheet)} was read. "
            "To read another, hide or remove the rest."
        )
        notes, word = {"sheet": note} if len(sheets) > 1 else {}, f"sheet {quoted(sheet)}, row"
        tables.append(Sheet(path, partial(iter, _without_margin(rows)), None, notes, word, unsaved))
    return tables


def _rows(data: bytes, path: Path, saved_values: bool) -> Iterator[tuple[str, int, Any]]:
    """Each row that is not empty, after its sheet and its number."""
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=saved_values, keep_links=False
    )
    rows = cells = characters = 0
    for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
        sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
        for number, row in enumerate(sheet.iter_rows(), 1):
            rows, cells = rows + 1, cells + len(row)
            # A text is stored once, however many cells repeat it.
            characters += sum(len(cell.value) for cell in row if isinstance(cell.value, str))
            if rows > MAX_ROWS or cells > MAX_CELLS or characters > MAX_FILE_BYTES:
                raise InputError(
                    f"{path}: past the limit of {MAX_ROWS:,} rows, {MAX_CELLS:,} cells or "
                    f"{MAX_FILE_BYTES:,} characters in a workbook. Keep only what is needed."
                )
            if row:
                yield sheet.title, number, row


def _without_margin(rows: dict[int, list[str]]) -> list[Row]:
    """A table need not begin in column A."""
    filled = list(tidy(iter(rows.items())))
    margin = min((cells.index(next(filter(None, cells))) for _, cells in filled), default=0)
    return [Row(number, cells[margin:]) for number, cells in filled]


def _text(value: Any) -> str:
    return "" if value is None else exact_text(value) if isinstance(value, float) else str(value)
