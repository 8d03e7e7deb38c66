"""A Parquet file as rows of text, so that it is checked like any other table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dtar.errors import InputError
from dtar.io.binary.arrow import arrow_file
from dtar.io.numbers import exact_text
from dtar.io.sheet import MAX_ROWS, Sheet, tidy
from dtar.io.text import MAX_FILE_BYTES

_BATCH_ROWS = 4096


def parquet_sheet(data: bytes, path: Path) -> Sheet:
    return Sheet(path, lambda: tidy(enumerate(_rows(data, path))), None, row_word="row")


def _rows(data: bytes, path: Path) -> Iterator[list[str]]:
    try:
        file = pq.ParquetFile(arrow_file(data))
        size = file.metadata
        unpacked = sum(size.row_group(at).total_byte_size for at in range(size.num_row_groups))
        # Repeated values take next to no room in the file, but eight bytes each once read.
        unpacked = max(unpacked, 8 * size.num_rows * size.num_columns)
        if size.num_rows > MAX_ROWS or unpacked > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: past the limit of {MAX_ROWS:,} rows, or of {MAX_FILE_BYTES:,} bytes "
                "unpacked. Keep only what is needed."
            )
        # pandas stores the labels of rows last, and a table has them first.
        labels = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        names = file.schema_arrow.names
        order = sorted(range(len(names)), key=lambda at: names[at] not in labels)
        yield ["" if names[at].startswith("__index_level_") else names[at] for at in order]
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            yield from map(list, zip(*(_texts(batch.column(at)) for at in order), strict=True))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(
            f"{path}: this Parquet file is damaged or cut short. Write or copy it again."
        ) from None


def _texts(column: Any) -> list[str]:
    try:
        cells = [cell or "" for cell in column.cast(pa.string()).to_pylist()]
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        # Lists and geometries may sit in columns that nothing reads.
        return [f"<{column.type}>"] * len(column)
    if pa.types.is_floating(column.type):
        return [cell and exact_text(float(cell)) for cell in cells]
    return cells
