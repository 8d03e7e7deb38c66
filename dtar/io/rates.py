"""The unit of a data rate, as a heading or a title writes it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_UNIT = re.compile(
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[A-Z]))|(?=[kmg]bps))"
    r"(?:(?P<prefix>[kmgt]|kilo|mega|giga|tera)(?P<binary>i)? ?)?(?P<what>bits?|bytes?|b)"
    r"(?P<rate>ps|(?:/|[ _]per[ _]|_)s(?:ec(?:ond)?)?)?(?![a-z])",
    re.IGNORECASE,
)
_LONGEST = 200
GIGABIT = 10**9


class Unit(NamedTuple):
    name: str
    """As a rate, such as Mbit/s."""
    bits: int
    is_bytes: bool
    says_per_second: bool
    text: str
    """The heading or title that holds it."""
    start: int

    @property
    def is_rate(self) -> bool:
        """Gbit is short for Gbit/s, but GB is an amount."""
        return self.says_per_second or not self.is_bytes


def units_in(text: str) -> Iterator[Unit]:
    for unit in _UNIT.finditer(text[:_LONGEST]):
        if unit[0].lower() == "b":
            continue
        # MB/s and MBps are bytes, but MBPS is only a heading in capitals.
        is_bytes = unit["what"].lower().startswith("by") or (
            unit["what"] == "B" and unit["rate"] != "PS"
        )
        power = " kmgt".index((unit["prefix"] or " ")[0].lower())
        bits = (1024 if unit["binary"] else 1000) ** power * (8 if is_bytes else 1)
        name = f"{('', *'kMGT')[power]}{unit['binary'] or ''}{'B' if is_bytes else 'bit'}/s"
        yield Unit(name, bits, is_bytes, bool(unit["rate"]), unit.string, unit.start())


def without_units(text: str) -> str:
    return _UNIT.sub("", text[:_LONGEST])
