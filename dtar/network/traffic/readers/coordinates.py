"""The coordinates of places, with what their headings and the columns beside them say."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from dtar.io.folding import folded
from dtar.io.numbers import NumberError, is_number, parse_decimal
from dtar.io.text import quoted
from dtar.network.traffic.degrees import (
    EAST_WEST,
    NORTH_SOUTH,
    parse_latitude,
    parse_longitude,
    sign_of,
    without_side,
)
from dtar.network.traffic.readers.city_columns import Listing


class Axis(NamedTuple):
    name: str
    word: str
    """A pattern for its name within a folded heading."""
    sides: tuple[str, str]
    parse: Callable[[str], float]


LATITUDE = Axis("latitude", "lat(?:itude)?", NORTH_SOUTH, parse_latitude)
LONGITUDE = Axis("longitude", "(?:longitude|long?|lng)", EAST_WEST, parse_longitude)

_MINUTES, _SECONDS = "m|mm|mins?|minutes?", "s|ss|secs?|seconds?"
_SIDE = "h|hem|hemi|hemisphere|dir|direction|ref|sign|ns|ew"
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+")
_MINUS_IN_BRACKETS = re.compile(r"[(\[].*[-−<]")


def plain_degrees(listing: Listing, axis: Axis) -> list[float]:
    """From the axis's own cells alone."""
    what, number = f"the {axis.name}", listing.table.number
    return [number(line, what, cells[axis.name], axis.parse) for line, cells in listing.records]


def degrees(listing: Listing, axis: Axis) -> list[float]:
    """As the heading says, and joined with any columns of minutes, seconds and hemisphere."""
    table, heading = listing.table, listing.headings.get(axis.name, "")
    minutes, seconds, side = _other_parts(listing, axis)
    in_radians = not {"rad", "rads", "radian", "radians"}.isdisjoint(_words(heading, axis))
    is_reversed = not side and _counts_backwards(heading, axis)
    parse = (lambda text: axis.parse(_from_radians(text))) if in_radians else axis.parse
    values, signs = [], set()
    for line, cells in listing.records:
        text = cells[axis.name]
        for key in (axis.name, minutes, seconds, side):
            table.check_saved(line, cells.get(key, ""))
        if text and minutes:
            parts = [
                table.number(line, f"the {axis.name}", cells.get(key) or "0", _bare_number)
                for key in (axis.name, minutes, seconds)
            ]
            sign = "-" * any(math.copysign(1, part) < 0 for part in parts)
            text = sign + "{:.0f}°{:.9f}'{:.9f}".format(*map(abs, parts))
        if text and cells.get(side) and not without_side(text)[1]:
            text = f"{text} {cells[side]}"
        value = table.number(line, f"the {axis.name}", text, parse)
        if is_reversed and not without_side(text)[1]:
            signs.add(text[0] in "-−")
            value = value if value in (0, -180) else -value
        values.append(value)
    if signs == {True}:
        raise table.mistake(
            listing.records[0][0],
            f"{quoted(heading)} counts {axis.sides[1]}, yet all its values are negative, which "
            f"would mean {axis.sides[0]}. Head it {axis.name}, with {axis.sides[1]} negative.",
        )
    if others := [listing.headings[key] for key in (minutes, seconds, side) if key]:
        how = f"together with {', '.join(map(quoted, others))}"
    else:
        how = "in radians" if in_radians else f"as degrees {axis.sides[1]}" if signs else ""
    if how:
        table.notes[axis.name] = f"{quoted(heading)} of {table.path.name} was read {how}."
    return values


def _other_parts(listing: Listing, axis: Axis) -> tuple[str, str, str]:
    """The keys of the axis's minutes, seconds and hemisphere. Each is empty if there is none."""
    keys = list(listing.headings)
    unread = {key: folded(listing.headings[key]) for key in listing.unread}

    def column(part: str, after: str = "") -> str:
        """Headed with the axis and the part, or with the part alone just after its fellow."""
        named = (key for key in unread if re.fullmatch(f"{axis.word}(?:{part})", unread[key]))
        beside = keys[keys.index(after) + 1 :][:1] if after in keys else []
        bare = (key for key in beside if key in unread and re.fullmatch(part, unread[key]))
        return next(named, None) or next(bare, "")

    def holds_sides(key: str) -> bool:
        return {sign_of(cell, axis.sides) for cell in listing.filled(key)} in ({1}, {-1}, {1, -1})

    minutes = column(_MINUTES, axis.name)
    # With a lat_max or decimal degrees beside it, a lat_min is the edge of an area.
    if minutes and (column("max") or any(map(_has_decimals, listing.filled(axis.name)))):
        minutes = ""
    seconds = minutes and column(_SECONDS, minutes)
    initials = "(?:or)?".join(f"{side[0]}(?:{side[1:]})?" for side in axis.sides)
    anywhere = (key for key in unread if re.fullmatch(f"{initials}|hemisphere", unread[key]))
    candidates = column(_SIDE), column(f"{_SIDE}|", seconds or minutes or axis.name), *anywhere
    for key in filter(None, candidates):
        # Under a heading that leaves no doubt, a mistyped letter must not hide the rest.
        is_sure = re.fullmatch(
            f"{axis.word}(?:hem.*|dir.*)|(?:{axis.word})?{initials}", unread[key]
        )
        if holds_sides(key) or (is_sure and any(map(str.isalpha, listing.filled(key)))):
            return minutes, seconds, key
    return minutes, seconds, ""


def _bare_number(cell: str) -> float:
    return parse_decimal(cell.rstrip("°'\"′″"))


def _has_decimals(cell: str) -> bool:
    number = without_side(cell)[0].rstrip("°")
    return is_number(number) and not parse_decimal(number).is_integer()


def _words(heading: str, axis: Axis) -> list[str]:
    spaced = re.sub(f"{axis.word}(?-i:s\\b)?", " ", heading[:200], count=1, flags=re.IGNORECASE)
    return [word.lower() for word in _WORD.findall(spaced)]


def _counts_backwards(heading: str, axis: Axis) -> bool:
    """True of "Longitude (°W)", but not of "Longitude (W negative)" or "Latitude (d m s)"."""
    words = _words(heading, axis)
    signs = {sign_of(word, axis.sides) for word in words}
    if f"{axis.sides[1]} positive" in " ".join(words) and "positive" not in words[:1]:
        return True
    explains_signs = any(word.startswith(("neg", "m")) for word in words)
    return -1 in signs and not (1 in signs or explains_signs or _MINUS_IN_BRACKETS.search(heading))


def _from_radians(text: str) -> str:
    radians = parse_decimal(text)
    if abs(radians) > 6.3:
        raise NumberError(f"{quoted(text)} is too large for radians. Correct it, or the heading.")
    # A pole in rounded radians lies just past 90°.
    return f"{round(math.degrees(radians), 2 if abs(radians) == 1.5708 else 10):.10f}"
