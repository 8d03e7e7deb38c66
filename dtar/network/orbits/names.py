"""Finds a satellite by its name or its number."""

import re
from collections import defaultdict
from collections.abc import Sequence

from dtar.errors import InputError, suggestion
from dtar.io.folding import folded
from dtar.io.text import quoted
from dtar.network.traffic.names import plain_id

_SHOWN = 5


def whole_number(text: str) -> int | None:
    """Also where a spreadsheet has made 7.0 of it."""
    return int(plain) if re.fullmatch(r"[0-9]{1,18}", plain := plain_id(text)) else None


class SatelliteNames:
    """A name as it is spelt beats one that differs in case, accents or punctuation."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._exact: defaultdict[str, list[int]] = defaultdict(list)
        self._folded: defaultdict[str, list[int]] = defaultdict(list)
        for satellite, name in enumerate(names):
            self._exact[name].append(satellite)
            self._folded[_key(name)].append(satellite)

    def named(self, text: str) -> list[int]:
        return self._exact.get(text) or self._folded.get(_key(text), [])

    def matches(self, text: str) -> list[int]:
        """A number is a position. One past the last may be a name, as a catalogue number is."""
        number = whole_number(text)
        return [number] if number is not None and number < len(self._names) else self.named(text)

    def find(self, text: str) -> int:
        """The position of the one satellite that `text` names or numbers."""
        matches = self.matches(text)
        if len(matches) == 1:
            return matches[0]
        if matches:
            numbers = " or ".join(map(str, matches[:_SHOWN]))
            raise InputError(
                f"{len(matches):,} satellites are named {quoted(text)}. "
                f"Give the number of one, such as {numbers}."
            )
        if whole_number(text.removeprefix("-")) is not None:
            raise InputError(
                f"there is no satellite {text}. They are numbered from 0 to {len(self._names) - 1}."
            )
        hint = suggestion(text[:100], self._names) or f" Names are like {quoted(self._names[0])}."
        raise InputError(f"no satellite is named {quoted(text)}.{hint}")


def _key(name: str) -> str:
    """Folded, but 1-11 stays apart from 11-1."""
    return "-".join(map(folded, re.split(r"(?<=\d)[\W_]+(?=\d)", name)))
