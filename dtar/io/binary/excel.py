"""The sheets of an Excel workbook as rows of text, so that they are checked like any table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.parsers import expat

import openpyxl

from dtar.errors import InputError
from dtar.io.numbers import exact_text
from dtar.io.text import MAX_DEPTH, MAX_FILE_BYTES

MAX_ROWS = 2_000_000
# Empty cells count: one value in the last column stands for 16,384 of them.
MAX_CELLS = 20_000_000


class Workbook:
    """Made from the unpacked files of the archive. A formula gives its last saved value."""

    def __init__(self, files: dict[str, bytes], path: Path) -> None:
        self._path = path
        self._rows_read = self._cells_read = self._characters_read = 0
        # openpyxl gets only what has passed the limits, never the user's own archive.
        checked = io.BytesIO()
        with self._reading():
            with zipfile.ZipFile(checked, "w") as archive:
                for name, content in files.items():
                    _check_xml(content, path)
                    archive.writestr(name, content)
            self._book = openpyxl.load_workbook(
                checked, read_only=True, data_only=True, keep_links=False
            )
            self.sheets: list[str] = [
                sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible"
            ]

    def rows(self, name: str) -> list[tuple[int, list[str]]]:
        """Each row of a sheet that is not empty, with its number."""
        rows = []
        with self._reading():
            sheet = self._book[name]
            sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells = ["" if value is None else _text(value) for value in values]
                self._count(cells)
                if any(cells):
                    rows.append((number, cells))
        # A table need not begin in column A.
        margin = min((cells.index(next(filter(None, cells))) for _, cells in rows), default=0)
        return [(number, cells[margin:]) for number, cells in rows] if margin else rows

    def _count(self, cells: list[str]) -> None:
        self._rows_read += 1
        self._cells_read += len(cells)
        # A text is stored once, however many cells repeat it.
        self._characters_read += sum(map(len, cells))
        for count, limit, what in (
            (self._rows_read, MAX_ROWS, "rows"),
            (self._cells_read, MAX_CELLS, "cells"),
            (self._characters_read, MAX_FILE_BYTES, "characters"),
        ):
            if count > limit:
                raise InputError(
                    f"{self._path}: past the limit of {limit:,} {what} in a workbook. "
                    "Keep only what is needed."
                )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # Of styles and other things not read.
                yield
        except InputError:
            raise
        except Exception:  # openpyxl has no error of its own for a damaged file.
            raise InputError(
                f"{self._path}: this workbook is damaged. Save it again, as .xlsx or as CSV."
            ) from None


def _text(value: Any) -> str:
    return exact_text(value) if isinstance(value, float) else str(value)


def _check_xml(content: bytes, path: Path) -> None:
    depth = 0

    def enter(*_: object) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise InputError(
                f"{path}: this workbook is nested past the limit of {MAX_DEPTH} levels. "
                "Save it again, as .xlsx or as CSV."
            )

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entity(*_: object) -> None:
        raise InputError(
            f"{path}: this workbook declares XML entities, which can expand without limit. "
            "Save it again, as .xlsx or as CSV."
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = refuse_entity
    # Pictures are no XML, and openpyxl itself stops at a broken part that it needs.
    with suppress(expat.ExpatError):
        parser.Parse(content, True)
