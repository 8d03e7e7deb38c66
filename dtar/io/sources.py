"""Opens a file that may hold a table in any form, and tells the form by the content."""

from pathlib import Path

from dtar.errors import InputError
from dtar.io.binary.archive import data_file, unpacked
from dtar.io.sheet import Sheet
from dtar.io.text import Decoded, decode, read_bytes


def open_source(path: Path, forms: str, formulas_are_blank: bool = False) -> Decoded | list[Sheet]:
    """The file's text, or else its tables: one for Parquet, and one for each sheet of a workbook.

    `forms` is a sentence on what the caller reads, for the message about any other form.
    """
    data = read_bytes(path)
    files = unpacked(data, path) if data.startswith(b"PK\x03\x04") else None
    if files and "xl/workbook.xml" in files:
        from dtar.io.binary.excel import workbook_sheets  # openpyxl is slow to import.

        return workbook_sheets(data, path, formulas_are_blank)
    try:
        data = data if files is None else data_file(files, path)
        if not data.startswith(b"PAR1"):
            return decode(data, path)
    except InputError as error:
        raise InputError(f"{error} {forms}") from None
    from dtar.io.binary.parquet import parquet_sheet  # pyarrow is slow to import.

    return [parquet_sheet(data, path)]
