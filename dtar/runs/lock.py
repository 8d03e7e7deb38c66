"""One writer to a folder at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from dtar.errors import InputError
from dtar.runs.transaction import settle

LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes `folder` if need be. The system frees the lock when its holder dies."""
    lock = FileLock(folder / LOCK_FILE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise busy(folder) from None
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from None
    try:
        settle(folder)  # What a killed command was replacing.
        yield
    finally:
        lock.release()


def busy(folder: Path) -> InputError:
    return InputError(
        f"Another DTAR process is working in {folder}. Wait for it, or use another folder."
    )
