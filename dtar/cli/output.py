"""Standard output, which may lead to a full disk."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TextIO, cast

from dtar.errors import RunError


@contextmanager
def explained_output() -> Iterator[None]:
    """A failure to print in the block, or to flush what it printed, becomes a `RunError`."""
    if sys.stdout is None:  # The caller has closed it.
        yield
        return
    output = _Output(sys.stdout)
    with redirect_stdout(cast(TextIO, output)):
        try:
            yield
        finally:
            try:
                output.flush()
            finally:
                output.close_if_failed()


class _Output:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._has_failed = stream, False

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._explained():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._explained():
            self._stream.flush()

    def close_if_failed(self) -> None:
        """Else Python would flush it again at the exit, and report that too."""
        if self._has_failed:
            with suppress(OSError):
                self._stream.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._has_failed = True
            if isinstance(error, BrokenPipeError):  # As after `| head`, which is no news.
                raise SystemExit(1) from None
            raise RunError(f"Could not write the output: {error.strerror}.") from None
