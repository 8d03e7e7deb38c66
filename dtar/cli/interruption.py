"""Ctrl-C and SIGTERM, which end a command cleanly whatever code they arrive in."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType
from typing import Any

INTERRUPTED = 130
# Native code calls these modules, and may crash if they raise: a kernel as it returns its arrays,
# LLVM as it loads one, and an extension as it is imported.
FRAGILE = ("numba.core.serialize", "llvmlite.", "importlib._bootstrap")
MOST_SECONDS_TO_WAIT = 5
SECONDS_TO_NEXT_TRY = 0.0005
SECONDS_TO_NEXT_CHECK = 0.2


@contextmanager
def interruptible() -> Iterator[None]:
    """Either signal unwinds the block, which ends Ray's processes, and exits with `INTERRUPTED`."""
    interruption, hook = _Interruption(), sys.unraisablehook
    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)}

    def report_unless_interrupted(unraisable: Any) -> None:
        if not interruption.has_arrived:
            hook(unraisable)

    sys.unraisablehook = report_unless_interrupted
    signal.signal(signal.SIGTERM, interruption.arrive)
    # A shell makes its background jobs ignore Ctrl-C.
    if handlers[signal.SIGINT] != signal.SIG_IGN:
        signal.signal(signal.SIGINT, interruption.arrive)
    try:
        yield
    except BaseException:
        # A library may have turned the KeyboardInterrupt into an error of its own.
        if not interruption.has_arrived:
            raise
    finally:
        interruption.is_over = True
        if interruption.has_arrived:
            # The hook stays, since the destructors of half-made objects have yet to fail.
            signal.setitimer(signal.ITIMER_REAL, 0)
        else:
            sys.unraisablehook = hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if interruption.has_arrived:
        sys.exit(INTERRUPTED)


class _Interruption:
    """Raises KeyboardInterrupt where that is safe, and again if something swallows it."""

    def __init__(self) -> None:
        self.has_arrived = self.is_over = self._is_raised = False
        self._deadline = 0.0

    def arrive(self, _: int, frame: FrameType | None) -> None:
        if not self.has_arrived:
            self.has_arrived, self._deadline = True, time.monotonic() + MOST_SECONDS_TO_WAIT
            signal.signal(signal.SIGALRM, self._check)
        self._raise_if_safe(frame)

    def _check(self, _: int, frame: FrameType | None) -> None:
        is_unwinding = self._is_raised and sys.exception() is not None
        is_held = signal.getsignal(signal.SIGTERM) != self.arrive  # As while Ray starts or stops.
        if is_unwinding or is_held:
            self._check_in(SECONDS_TO_NEXT_CHECK)
        else:
            self._raise_if_safe(frame)

    def _raise_if_safe(self, frame: FrameType | None) -> None:
        modules = (str(outer.f_globals.get("__name__")) for outer, _ in walk_stack(frame))
        if time.monotonic() < self._deadline and any(name.startswith(FRAGILE) for name in modules):
            self._check_in(SECONDS_TO_NEXT_TRY)
        elif not self.is_over:
            self._is_raised = True
            self._check_in(SECONDS_TO_NEXT_CHECK)
            raise KeyboardInterrupt

    def _check_in(self, seconds: float) -> None:
        if not self.is_over:
            signal.setitimer(signal.ITIMER_REAL, seconds)
