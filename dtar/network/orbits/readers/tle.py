"""Two-line element sets, with or without a name above each, and Hypatia's form of them."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5

from dtar.errors import InputError
from dtar.io.text import mistake, printable, quoted
from dtar.network.orbits.readers.element_set import (
    ElementFile,
    ElementSet,
    MeanElements,
    checked_sets,
)

_WIDTH = 69
_LINE = re.compile(r"\S.*")
# A name may begin with a digit and a space, but not with a catalogue number after them.
_ELEMENT_LINE = re.compile(r"([12])(?:$| +(?:[A-Z]\d{4}|\d+)(?:[A-Z]?(?: |$)))", re.ASCII)
_GRID = re.compile(r"(\d{1,9})[ \t]+(\d{1,9})", re.ASCII)
_NUMBER = re.compile(r" *\d+|[A-HJ-NP-Z]\d{4}", re.ASCII)
_DECIMAL = re.compile(r" *[+-]?(?:\d+\.?\d*|\.\d+) *", re.ASCII)
_DIGITS = re.compile(r" *\d+", re.ASCII)
_EXPONENTIAL = re.compile(r"([ +-])( *\d+)([ +-]\d)| +", re.ASCII)
_CHECKSUM_VALUES = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))


class _Line(NamedTuple):
    path: Path
    number: int
    text: str

    def mistake(self, message: str) -> InputError:
        return mistake(self.path, self.number, message)

    def field(self, what: str, first: int, last: int, form: re.Pattern[str]) -> re.Match[str]:
        """Columns count from 1, as in the format's definition."""
        text = self.text[first - 1 : last]
        if match := form.fullmatch(text):
            return match
        raise self.mistake(
            f"columns {first} to {last} must hold {what}, not {quoted(text)}. "
            "Restore the line, with its spaces."
        )

    def decimal(self, what: str, first: int, last: int) -> float:
        return float(self.field(what, first, last, _DECIMAL)[0])


def read_tle(text: str, path: Path) -> ElementFile:
    first = next(_lines(text, path), None)
    stated = _GRID.fullmatch(first.text) if first else None
    lines = _lines(text, path)
    if stated:
        next(lines)
    sets = checked_sets(_element_sets(lines), path)
    if not (first and stated):
        return ElementFile(sets)
    planes, per_plane = int(stated[1]), int(stated[2])
    if planes * per_plane != len(sets):
        raise first.mistake(
            f"{planes} planes of {per_plane} make {planes * per_plane:,} satellites, but "
            f"{len(sets):,} follow. Restore the file, or remove this line."
        )
    return ElementFile(sets, (planes, per_plane))


def _lines(text: str, path: Path) -> Iterator[_Line]:
    number, counted = 1, 0
    for match in _LINE.finditer(text):
        number, counted = number + text.count("\n", counted, match.start()), match.start()
        if not match[0].startswith("#"):
            yield _Line(path, number, match[0].replace("\xa0", " ").rstrip())


def _element_sets(lines: Iterator[_Line]) -> Iterator[ElementSet]:
    name: _Line | None = None
    begun = False
    for line in lines:
        kind = _kind(line)
        if kind == "2":
            raise line.mistake("line 2 of an element set has no line 1 above it. Restore it.")
        if kind is None:
            # Above the first set there may be a title as well as a name.
            if name and begun:
                raise _no_elements(name)
            name = line
            continue
        _check(line)
        second = next(lines, None)
        if second is None or _kind(second) != "2":
            raise (second or line).mistake(
                "line 1 of an element set must be followed by its line 2. "
                "Download the file again, or remove the set."
            )
        _check(second)
        yield _element_set(printable(name.text.removeprefix("0 ")) if name else "", line, second)
        name, begun = None, True
    if name and begun:
        raise _no_elements(name)
    if name:
        raise mistake(
            name.path,
            1,
            "the file holds no orbits. Give two-line element sets, or OMM as JSON, CSV or XML.",
        )


def _kind(line: _Line) -> str | None:
    match = _ELEMENT_LINE.match(line.text)
    if match:
        return match[1]
    return line.text[0] if line.text[:2] in ("1 ", "2 ") and len(line.text) >= _WIDTH else None


def _no_elements(name: _Line) -> InputError:
    return name.mistake(
        f"no element set follows {quoted(name.text)}. Download the file again, or remove the line."
    )


def _check(line: _Line) -> None:
    if len(line.text) < _WIDTH:
        raise line.mistake(
            f"the line is cut short: it has {len(line.text)} characters, and a TLE has {_WIDTH}. "
            "Download the file again, or remove the set."
        )
    checksum = sum(line.text[: _WIDTH - 1].encode("ascii", "replace").translate(_CHECKSUM_VALUES))
    if line.text[_WIDTH - 1] != str(checksum % 10):
        raise line.mistake(
            f"the checksum in column {_WIDTH} does not fit, so the line has been changed. "
            f"Download the file again or, if the change is yours, put {checksum % 10} there."
        )


def _element_set(name: str, first: _Line, second: _Line) -> ElementSet:
    number, again = (
        from_alpha5(line.field("the catalogue number", 3, 7, _NUMBER)[0])
        for line in (first, second)
    )
    if number != again:
        raise second.mistake(
            f"this line is of object {again}, and the one above of {number}. Restore their order."
        )
    eccentricity = second.field("the eccentricity", 27, 33, _DIGITS)[0]
    elements = MeanElements(
        epoch=_epoch(first),
        revolutions_per_day=second.decimal("the mean motion", 53, 63),
        eccentricity=float("0." + eccentricity.replace(" ", "0")),
        inclination_deg=second.decimal("the inclination", 9, 16),
        node_deg=second.decimal("the ascending node", 18, 25),
        perigee_deg=second.decimal("the argument of perigee", 35, 42),
        anomaly_deg=second.decimal("the mean anomaly", 44, 51),
        drag=_drag(first),
    )
    return ElementSet(name or str(number), number, second.number, elements)


def _epoch(line: _Line) -> datetime:
    year = int(line.field("the epoch's year", 19, 20, _DIGITS)[0])
    day = line.decimal("the epoch's day", 21, 32)
    if not 0 <= day < 368:
        raise line.mistake(f"the epoch is on day {day:g} of its year. Correct it.")
    # Two-digit years count from Sputnik.
    return datetime(year + (1900 if year >= 57 else 2000), 1, 1, tzinfo=UTC) + timedelta(day - 1)


def _drag(line: _Line) -> float:
    sign, digits, exponent = line.field("the drag term", 54, 61, _EXPONENTIAL).groups()
    return float(f"{sign}0.{digits.replace(' ', '0')}e{exponent.strip()}") if digits else 0.0
