"""The failures that DTAR explains in one message."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in what the user gave. The message names the key or file, and the mend."""


class IllegalMove(InputError):
    """A router's path does not follow the graph."""


class RunError(RuntimeError):
    """Work that began and could not go on, such as on a full disk. What was saved is kept."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known words nearest to `word`, or "" if none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=3, cutoff=0.6)
    if not nearest:
        return ""
    return f" Did you mean {' or '.join(repr(by_folded[name]) for name in nearest)}?"
