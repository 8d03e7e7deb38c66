"""Opens a file that may hold a table in any form, and tells the form by the content."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TypeVar

from dtar.errors import InputError
from dtar.io.binary.archive import data_file, is_archive, unpacked
from dtar.io.columns import MAX_TITLE_ROWS
from dtar.io.table import Table, table_from_parquet, tables_from_workbook
from dtar.io.text import Decoded, decode, read_bytes

Result = TypeVar("Result")


def open_source(path: Path, forms: str) -> Decoded | list[Table]:
    """The file's text, or else its tables: one for Parquet, and one for each sheet of a workbook.

    `forms` is a sentence on what the caller reads, for the message about any other form.
    """
    data = read_bytes(path)
    if is_archive(data):
        files = unpacked(data, path)
        if "xl/workbook.xml" in files:
            return tables_from_workbook(files, path)
        with _listing(forms):
            data = data_file(files, path)
    if data.startswith(b"PAR1"):
        return [table_from_parquet(data, path)]
    with _listing(forms):
        return decode(data, path)


def read_one(
    tables: Sequence[Table], has_header: Callable[[Table], bool], read: Callable[[Table], Result]
) -> Result:
    """Reads the first sheet that has the header, or with no such sheet the first that reads."""
    if len(tables) > 1 and (headed := next(filter(has_header, tables), None)):
        return read(headed)
    failures = []
    for table in tables:
        try:
            return read(table)
        except InputError as error:
            failures.append((table, error))
    if len(failures) > 1:
        # The longest sheet is the likeliest to be meant.
        failures.sort(key=lambda failure: -len(list(islice(failure[0].rows(), MAX_TITLE_ROWS))))
    raise failures[0][1]


@contextmanager
def _listing(forms: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} {forms}") from None
