"""Files that are written whole or not at all."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from dtar.errors import InputError, RunError
from dtar.runs.layout import table_file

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
def written_to_disk(path: Path) -> Iterator[BinaryIO]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete and on the disk."""
    partial = partial_of(path)
    try:
        with writing(path):
            with written_to_disk(partial) as file:
                yield file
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
    write_bytes(path, json_bytes(value))


def write_table(path: Path, table: "pd.DataFrame") -> None:
    write_bytes(path, table.to_parquet(index=False))


def json_bytes(value: Any) -> bytes:
    return (json.dumps(value, indent=2) + "\n").encode()


def table_contents(tables: Mapping[str, "pd.DataFrame | None"]) -> dict[str, bytes]:
    """The Parquet file of each table that there is, by the file's name."""
    return {table_file(n): t.to_parquet(index=False) for n, t in tables.items() if t is not None}


def content_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
