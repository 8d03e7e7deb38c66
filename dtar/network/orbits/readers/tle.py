"""Two-line element sets, with or without a name above each, and Hypatia's form of them."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5

from dtar.io.text import mistake, printable, quoted
from dtar.network.orbits.readers.element_set import (
    GIVE_SGP4,
    SGP4_TYPES,
    BadSet,
    ElementFile,
    ElementSet,
    MeanElements,
    checked_sets,
    no_orbits,
)

_WIDTH = 69
_LINE = re.compile(r"\S.*")
# A name may begin with a digit and a space, but not with a catalogue number after them.
_ELEMENT_LINE = re.compile(r"([12])(?:$| +(?:[A-Z]\d{4}|\d+)(?:[A-Z]?(?: |$)))", re.ASCII)
# An underline, or a line between two sets.
_RULE = re.compile(r"[\W_]+")
_GRID = re.compile(r"(\d{1,9})[ \t]+(\d{1,9})", re.ASCII)
_NUMBER = re.compile(r" *\d+|[A-HJ-NP-Z]\d{4}", re.ASCII)
_DECIMAL = re.compile(r" *[+-]?(?:\d+\.?\d*|\.\d+) *", re.ASCII)
_DIGITS = re.compile(r" *\d+", re.ASCII)
# A second digit of the exponent takes the sign's column, and moves a minus one to the left.
_DRAG = re.compile(r"(?:.([ +-])( *\d+)([ +-]\d)|([ +-])(\d{5})([+-]\d\d)|. +)\D", re.ASCII)
# With no checksum, only the spaces and points between the fields show that a character was lost.
_LAYOUTS = {
    "1": re.compile(r"1 .{6} .{8} .{5}\..{8} .{10} .{17} . .{4}"),
    "2": re.compile(r"2 .{5} .{3}\..{4} .{3}\..{4} .{7} .{3}\..{4} .{3}\..{4} .{2}\..{13}"),
}
_ANY_ELEMENT_LINE = re.compile(r"^[^\S\n]*+[12][ \xa0]++[A-Z]?\d", re.MULTILINE)
_CHECKSUM_VALUES = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))


class _BadLineError(Exception):
    def __init__(self, line: int, fault: str) -> None:
        self.line, self.fault = line, fault


class _Line(NamedTuple):
    number: int
    text: str

    def mistake(self, message: str) -> _BadLineError:
        return _BadLineError(self.number, message)

    def field(self, what: str, first: int, last: int, form: re.Pattern[str]) -> re.Match[str]:
        """Columns count from 1, as in the format's definition."""
        if match := form.fullmatch(self.text[first - 1 : last]):
            return match
        raise self.misplaced(what, first, last)

    def misplaced(self, what: str, first: int, last: int) -> _BadLineError:
        return self.mistake(
            f"columns {first} to {last} must hold {what}, not "
            f"{quoted(self.text[first - 1 : last])}. Restore the line, with its spaces."
        )

    def decimal(self, what: str, first: int, last: int) -> float:
        return float(self.field(what, first, last, _DECIMAL)[0])


def read_tle(text: str, path: Path, strict: bool) -> ElementFile:
    if not _ANY_ELEMENT_LINE.search(text):
        raise no_orbits(path)
    first = next(_lines(text, strict))
    stated = _GRID.fullmatch(first.text)
    unchecked: list[int] = []
    lines = islice(_lines(text, strict), bool(stated), None)
    found = checked_sets(_entries(lines, unchecked, strict), path)
    if unchecked:
        note = (
            f"{len(unchecked):,} lines of {path.name} have no checksum, from line {unchecked[0]} "
            "on, so a mistyped digit there goes unnoticed."
        )
        found = found._replace(notes=(*found.notes, note))
    if not stated:
        return found
    planes, per_plane = int(stated[1]), int(stated[2])
    if not len(found.sets) <= planes * per_plane <= len(found.sets) + len(found.unreadable):
        raise mistake(
            path,
            first.number,
            f"{planes} planes of {per_plane} make {planes * per_plane:,} satellites, but "
            f"{len(found.sets):,} follow. Restore the file, or remove this line.",
        )
    return found._replace(grid=(planes, per_plane))


def tle_sets(text: str, strict: bool) -> Iterator[ElementSet | BadSet]:
    """The sets of a text that another form holds."""
    return _entries(_lines(text, strict), [], strict)


def is_element_line(text: str) -> bool:
    """Whether it begins as one, and is too long to be anything else."""
    return len(text) > _WIDTH // 2 and _ELEMENT_LINE.match(text.lstrip()) is not None


def _lines(text: str, strict: bool) -> Iterator[_Line]:
    number, counted = 1, 0
    for match in _LINE.finditer(text):
        number, counted = number + text.count("\n", counted, match.start()), match.start()
        line = match[0].replace("\xa0", " ").rstrip()
        if line.startswith("#") or (strict and _RULE.fullmatch(line)):
            continue
        # A download with no final line end runs into the next one that is joined to it.
        if line[_WIDTH : _WIDTH + 1].strip() and _LAYOUTS["2"].match(line):
            rest = line[_WIDTH:]
            if rest[0].isalpha() or rest[:2] in ("0 ", "1 "):
                yield _Line(number, line[:_WIDTH])
                line = rest
        yield _Line(number, line)


def _entries(
    lines: Iterable[_Line], unchecked: list[int], strict: bool
) -> Iterator[ElementSet | BadSet]:
    """Adds the numbers of the lines that have no checksum to `unchecked`."""
    for name, pair in _grouped(lines):
        title = printable(name.text.removeprefix("0 ")) if name else ""
        try:
            if name and not pair:
                raise name.mistake(
                    f"no element set follows {quoted(name.text)}. "
                    "Download the file again, or remove the line."
                )
            _check_pair(pair)
            if strict:
                _check_type(pair[0])
            entry = _element_set(title, *pair)
        except _BadLineError as error:
            number = pair[0].text[2:7].strip().lstrip("0") if pair else ""
            yield BadSet((title or printable(number))[:100], f"line {error.line}", error.fault)
        else:
            unchecked += [line.number for line in pair if len(line.text) < _WIDTH]
            yield entry


def _grouped(lines: Iterable[_Line]) -> Iterator[tuple[_Line | None, list[_Line]]]:
    """The name and the element lines of each set, as far as it has them."""
    name: _Line | None = None
    pair: list[_Line] = []
    begun = False
    for line in lines:
        kind = _kind(line)
        # Above the first set there may be a title as well as a name.
        if (pair and kind != "2") or (name and begun and not pair and kind is None):
            yield name, pair
            name, pair = None, []
        if kind is None:
            name = line
            continue
        pair, begun = [*pair, line], True
        if kind == "2":
            yield name, pair
            name, pair = None, []
    if begun and (name or pair):
        yield name, pair


def _kind(line: _Line) -> str | None:
    match = _ELEMENT_LINE.match(line.text)
    if match:
        return match[1]
    return line.text[0] if line.text[:2] in ("1 ", "2 ") and len(line.text) >= _WIDTH else None


def _check_pair(pair: list[_Line]) -> None:
    if _kind(pair[0]) == "2":
        raise pair[0].mistake("line 2 of an element set has no line 1 above it. Restore it.")
    for line in pair:
        _check(line)
    if len(pair) == 1:
        raise pair[0].mistake(
            "line 1 of an element set must be followed by its line 2. "
            "Download the file again, or remove the set."
        )


def _check(line: _Line) -> None:
    if _LAYOUTS[line.text[0]].fullmatch(line.text):
        return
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


def _check_type(first: _Line) -> None:
    if (kind := first.text[62].strip()) not in SGP4_TYPES:
        theory = " (SGP4-XP)" if kind == "4" else ""
        raise first.mistake(f"the ephemeris type in column 63 is {kind!r}{theory}. {GIVE_SGP4}")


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
    return ElementSet(name or str(number), number, f"line {second.number}", elements)


def _epoch(line: _Line) -> datetime:
    year = int(line.field("the epoch's year", 19, 20, _DIGITS)[0])
    day = line.decimal("the epoch's day", 21, 32)
    if not 0 <= day < 368:
        raise line.mistake(f"the epoch is on day {day:g} of its year. Correct it.")
    # Two-digit years count from Sputnik.
    return datetime(year + (1900 if year >= 57 else 2000), 1, 1, tzinfo=UTC) + timedelta(day - 1)


def _drag(line: _Line) -> float:
    match = _DRAG.fullmatch(line.text[52:62])
    if match is None:
        raise line.misplaced("the drag term", 54, 61)
    sign, digits, exponent = [part for part in match.groups() if part] or ("", "0", "0")
    return float(f"{sign}0.{digits.replace(' ', '0')}e{exponent.strip()}")
