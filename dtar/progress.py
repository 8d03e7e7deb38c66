"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import io
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO, TypeVar, cast

# Only a bar needs rich, and a short command ends sooner without it.
if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

SECONDS_BETWEEN_LINES = 10
STDERR = 2
Item = TypeVar("Item")

_kept_streams: list[TextIO] = []
_displays: list["Progress"] = []


def say(message: str) -> None:
    # A program that calls DTAR may have set a stream that refuses what it cannot encode.
    encoding = getattr(_stream(), "encoding", None) or "utf-8"
    text = escaped(message).encode(encoding, "backslashreplace").decode(encoding)
    if _displays:
        _displays[0].console.out(text, highlight=False)
    else:
        print(text, file=_stream(), flush=True)


def escaped(text: str) -> str:
    """Spells out control characters, so that a name from a file cannot steer the terminal."""
    return "".join(
        character if character.isprintable() or character == "\n" else ascii(character)[1:-1]
        for character in text
    )


@contextmanager
def progress(label: str, total: int, unit: str, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function that is told how many more units are done."""
    show = _bar if _stream().isatty() else _lines
    started = time.monotonic()
    with show(label, total, unit, done) as advance:
        yield advance
    say(f"{label}: done in {time.monotonic() - started:.0f} s")


def tracked(items: Sequence[Item], label: str, unit: str, is_long: bool = True) -> Iterator[Item]:
    """Yields the `items`, and shows the progress through them if the work `is_long`."""
    if not is_long:
        yield from items
        return
    with progress(label, len(items), unit) as advance:
        for item in items:
            yield item
            advance(1)


@contextmanager
def kept_in_view() -> Iterator[None]:
    """Progress goes where it goes now, wherever the block points standard error's descriptor."""
    if _descriptor(_stream()) != STDERR:
        yield
        return
    copy = os.dup(STDERR)
    with os.fdopen(copy, "w", encoding=sys.stderr.encoding, errors="backslashreplace") as kept:
        _kept_streams.append(kept)
        try:
            yield
        finally:
            _kept_streams.pop()


def _stream() -> TextIO:
    return _kept_streams[-1] if _kept_streams else sys.stderr


def _descriptor(stream: TextIO) -> int | None:
    with suppress(io.UnsupportedOperation):
        return stream.fileno()
    return None


class _CurrentStream:
    """Lets a bar outlive the start and the end of `kept_in_view`."""

    def __getattr__(self, name: str) -> object:
        return getattr(_stream(), name)


def _console() -> "Console":
    from rich.console import Console

    # Rich would measure the standard descriptors, which may lead to a log by now.
    width = None
    with suppress(OSError):
        width = os.get_terminal_size(_stream().fileno()).columns or None
    return Console(file=cast(TextIO, _CurrentStream()), width=width)


@contextmanager
def _bar(label: str, total: int, unit: str, done: int) -> Iterator[Callable[[int], None]]:
    with _display() as bars:
        task = bars.add_task(label, total=total, completed=done, unit=unit)
        try:
            yield lambda units: bars.advance(task, units)
        finally:
            bars.refresh()
            bars.remove_task(task)


@contextmanager
def _display() -> Iterator["Progress"]:
    """A bar that starts inside another joins its display."""
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TextColumn,
        TimeRemainingColumn,
    )

    if _displays:
        yield _displays[0]
        return
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[unit]}", markup=False),
        TimeRemainingColumn(),
        console=_console(),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as display:
        _displays.append(display)
        try:
            yield display
        finally:
            _displays.pop()


@contextmanager
def _lines(label: str, total: int, unit: str, done: int) -> Iterator[Callable[[int], None]]:
    last_line = -float("inf")

    def advance(units: int) -> None:
        nonlocal done, last_line
        done += units
        if time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            say(f"{label}: {min(done, total):,} of {total:,} {unit}")
            last_line = time.monotonic()

    advance(0)
    yield advance
