"""Progress on standard error: a bar on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

SECONDS_BETWEEN_LINES = 10


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Spells out control characters, so that a name from a file cannot steer the terminal."""
    return "".join(
        character if character.isprintable() or character == "\n" else ascii(character)[1:-1]
        for character in text
    )


@contextmanager
def progress(label: str, total: int, unit: str, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function that is told how many more units are done."""
    show = _bar if sys.stderr.isatty() else _lines
    started = time.monotonic()
    with show(label, total, unit, done) as advance:
        yield advance
    say(f"{label}: done in {time.monotonic() - started:.0f} s")


@contextmanager
def _bar(label: str, total: int, unit: str, done: int) -> Iterator[Callable[[int], None]]:
    columns = TextColumn(label), BarColumn(), MofNCompleteColumn(), TextColumn(unit)
    console = Console(file=sys.stderr)
    with Progress(*columns, TimeRemainingColumn(), console=console, transient=True) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda units: bar.advance(task, units)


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
