"""When to save what `--resume` needs."""

import time
from pathlib import Path

from dtar.errors import InputError


class Interval:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._last = seconds, time.monotonic()

    def has_passed(self) -> bool:
        """True once in each interval."""
        if time.monotonic() - self._last < self._seconds:
            return False
        self._last = time.monotonic()
        return True


def unreadable(checkpoint: Path) -> InputError:
    return InputError(f"{checkpoint} is damaged. Use --force to start this stage again.")
