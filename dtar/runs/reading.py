"""Reads a run's files, and refuses any that is not what its stage wrote."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dtar.errors import InputError
from dtar.runs.files import content_hash
from dtar.runs.integrity import DAMAGED, MISSING, all_files, damage
from dtar.runs.layout import table_file
from dtar.runs.record import read_record
from dtar.runs.transaction import located

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from dtar.arrays import IntArray

SATELLITES, FRONT = table_file("satellites"), table_file("front")


def read_file(path: Path, name: str) -> bytes:
    """It goes by the record as it is now, since a reader holds no lock."""
    while True:
        record = read_record(path)
        try:
            content = located(path, name).read_bytes()
        except FileNotFoundError:
            fault = MISSING
        except OSError as error:
            raise InputError(f"{path / name} cannot be read: {error.strerror}.") from None
        else:
            if all_files(path, record).get(name) in (None, content_hash(content)):
                return content
            fault = DAMAGED
        if record == read_record(path):
            raise damage(path, record, {name: fault})


def read_table(path: Path, name: str) -> "pd.DataFrame":
    import pandas as pd
    from pyarrow import ArrowException

    from dtar.io.binary.arrow import arrow_file

    file = table_file(name)
    if not located(path, file).exists() and file not in all_files(path, read_record(path)):
        present = ", ".join(sorted(table.stem for table in path.glob("*.parquet")))
        raise InputError(
            f"{path / file} is missing. Run the stage that writes it. "
            f"The run's tables are: {present or 'none'}."
        )
    content = read_file(path, file)
    if file == SATELLITES:
        read_labels(path)
    try:
        return pd.read_parquet(arrow_file(content))
    except MemoryError:
        raise
    except (OSError, ValueError, ArrowException):
        raise damaged(path, file) from None


def read_labels(path: Path) -> "IntArray":
    """The domain of each satellite."""
    import numpy as np

    labels = read_columns(path, SATELLITES, "domain")["domain"].to_pylist()
    # Where there is no hash, the front is a second witness of the partition.
    is_hashed = all_files(path, read_record(path)).get(SATELLITES)
    if not is_hashed and chosen_domains(path) not in (None, labels):
        fault = f"has other domains than {FRONT} chose, so one of the two is not this run's"
        raise damage(path, read_record(path), {SATELLITES: fault})
    return np.array(labels)


def chosen_domains(path: Path) -> list[Any] | None:
    """The partition that the front marks as chosen, if the front can be read."""
    with suppress(InputError, ValueError):
        front = read_columns(path, FRONT, "chosen", "domains")
        return front["domains"][front["chosen"].to_pylist().index(True)].as_py()
    return None


def read_columns(path: Path, file: str, *columns: str) -> "pa.Table":
    """Without pandas, whose import would be a third of the time of `dtar route`."""
    from pyarrow import ArrowException
    from pyarrow.parquet import ParquetFile

    from dtar.io.binary.arrow import arrow_file

    content = read_file(path, file)
    try:
        return ParquetFile(arrow_file(content)).read(columns).select(columns)
    except (OSError, ValueError, KeyError, ArrowException):
        raise damaged(path, file) from None


def damaged(path: Path, file: str) -> InputError:
    return damage(path, read_record(path), {file: DAMAGED})
