"""Sends what Ray prints to a log file.

Ray's C++ writes to the descriptors themselves, so replacing `sys.stderr` would not be enough.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from dtar.errors import InputError
from dtar.progress import STDERR, kept_in_view

STDOUT = 1


@contextmanager
def log_redirected(log: Path | None) -> Iterator[None]:
    """Adds all output but progress to `log`. With None, drops standard error and keeps the rest."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context((log or Path(os.devnull)).open("ab"))
        except OSError as error:
            raise InputError(f"Cannot write {log}: {error.strerror}.") from None
        stack.enter_context(kept_in_view())
        for descriptor in (STDOUT, STDERR) if log else (STDERR,):
            stack.enter_context(_pointed(descriptor, file.fileno()))
        yield


@contextmanager
def _pointed(descriptor: int, target: int) -> Iterator[None]:
    _flush()
    original = os.dup(descriptor)
    try:
        os.dup2(target, descriptor)
        yield
    finally:
        _flush()
        os.dup2(original, descriptor)
        os.close(original)


def _flush() -> None:
    for stream in sys.stdout, sys.stderr:
        with suppress(OSError):  # A full disk must not keep the descriptors from being put back.
            stream.flush()
