"""Files that are written whole or not at all."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from dtar.errors import InputError, RunError

if TYPE_CHECKING:
    import pandas as pd

PARTIAL_SUFFIX = ".partial"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explains a failure to write, such as on a full disk."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Could not write {path}: {error.strerror or error}. What was saved before is kept."
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on the disk."""
    partial = partial_of(path)
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def reading_record(file: Path, newest_format: int, kind: str) -> Iterator[dict[str, Any]]:
    """The JSON record of a folder. A part that turns out to be missing is explained as damage."""
    try:
        record = json.loads(file.read_bytes())
        if record["format"] > newest_format:
            raise InputError(
                f"{file.parent} has format {record['format']}, and this DTAR reads up to "
                f"{newest_format}. Upgrade DTAR to open it."
            )
        yield record
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file} is not a {kind}'s record ({error}).") from None


def partial_of(path: Path) -> Path:
    return path.with_name(f".{path.name}{PARTIAL_SUFFIX}")


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_json(path: Path, value: Any) -> None:
    write_bytes(path, (json.dumps(value, indent=2) + "\n").encode())


def write_table(path: Path, table: "pd.DataFrame") -> None:
    write_bytes(path, table.to_parquet(index=False))
