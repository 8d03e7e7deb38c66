"""A Parquet file as rows of text, so that it is checked like any other table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dtar.errors import InputError
from dtar.io.numbers import exact_text
from dtar.io.text import MAX_FILE_BYTES

_BATCH_ROWS = 4096


def parquet_rows(data: bytes, path: Path, max_rows: int) -> Iterator[tuple[int, list[str]]]:
    """The column names as row 0, then each row with its number."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_size(file.metadata, path, max_rows)
        order = _column_order(file.schema_arrow)
        names = [file.schema_arrow.names[column] for column in order]
        yield 0, ["" if name.startswith("__index_level_") else name for name in names]
        number = 0
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            for cells in zip(*(_texts(batch.column(column)) for column in order), strict=True):
                number += 1
                yield number, list(cells)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(
            f"{path}: this Parquet file is damaged or cut short. Write or copy it again."
        ) from None


def _check_size(metadata: Any, path: Path, max_rows: int) -> None:
    if metadata.num_rows > max_rows:
        raise InputError(f"{path}: past the limit of {max_rows:,} rows. Use fewer.")
    groups = (metadata.row_group(group) for group in range(metadata.num_row_groups))
    unpacked = sum(group.total_byte_size for group in groups)
    # Repeated values take next to no room in the file, but eight bytes each once read.
    if max(unpacked, 8 * metadata.num_rows * metadata.num_columns) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes. "
            "Keep only what is needed."
        )


def _column_order(schema: Any) -> list[int]:
    """pandas stores the labels of rows last, and a table has them first."""
    written_by_pandas = schema.pandas_metadata
    labels = written_by_pandas.get("index_columns", []) if written_by_pandas else []
    return sorted(range(len(schema.names)), key=lambda column: schema.names[column] not in labels)


def _texts(column: Any) -> list[str]:
    try:
        cells = [cell or "" for cell in column.cast(pa.string()).to_pylist()]
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        # Lists and geometries may sit in columns that nothing reads.
        return [f"<{column.type}>"] * len(column)
    if pa.types.is_floating(column.type):
        return [cell and exact_text(float(cell)) for cell in cells]
    return cells
