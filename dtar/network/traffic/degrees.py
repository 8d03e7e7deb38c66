"""A latitude or a longitude as people write it: decimal or in minutes, signed or with a letter."""

import re

from dtar.io.numbers import NumberError, parse_decimal
from dtar.io.text import quoted

NORTH_SOUTH = ("north", "south")
EAST_WEST = ("east", "west")

_SIDE = r"(?:[nsew]|north|south|east|west)"
_WITH_SIDE = re.compile(rf"({_SIDE})\W*?([-−\d].*)|(.*[\W\dº]|.*\d[ms])({_SIDE})\.?", re.IGNORECASE)
_PART = r"(\d{1,2}(?:[.,]\d+)?)"
_TICK = "['′\u2019m]"
_IN_MINUTES = re.compile(
    rf"([-−+]?)(\d{{1,3}})(?: ?[°º˚d] ?|[: -]){_PART}"
    rf"(?:(?: ?{_TICK} ?|[: -]){_PART} ?(?:[\"″”s]|{_TICK}{{2}})?| ?{_TICK})?"
)


def parse_latitude(text: str) -> float:
    degrees = _degrees(text, NORTH_SOUTH)
    if abs(degrees) > 90:
        raise NumberError(
            f"{quoted(text)} is not from -90 to 90. Are latitude and longitude swapped?"
        )
    return degrees


def parse_longitude(text: str) -> float:
    """From −180 up to 180, though the text may count from 0 to 360."""
    degrees = _degrees(text, EAST_WEST)
    if not -180 <= degrees <= 360:
        raise NumberError(f"{quoted(text)} is not from -180 to 360. Give it in degrees.")
    # Rounding gives the very number that the other notation would.
    return round(degrees - 360, 12) if degrees >= 180 else degrees


def sign_of(word: str, sides: tuple[str, str]) -> int:
    """1 or −1 for the name of one of the `sides` or its first letter, and otherwise 0."""
    positive, negative = (word.lower() in (side, side[0]) for side in sides)
    return positive - negative


def without_side(text: str) -> tuple[str, str]:
    """The number, and the side of the globe that stands before or after it."""
    # The s of 44d54m00s means seconds.
    found = None if len(text) > 100 or _ends_with_seconds(text) else _WITH_SIDE.fullmatch(text)
    return ((found[2] or found[3]).strip(), found[1] or found[4]) if found else (text, "")


def _ends_with_seconds(text: str) -> bool:
    return text.endswith("s") and "m" in text


def _degrees(text: str, sides: tuple[str, str]) -> float:
    number, side = without_side(text)
    sign = sign_of(side, sides)
    if side and not sign:
        raise NumberError(f"{quoted(text)} is not {' or '.join(sides)}. Are the columns swapped?")
    parts = _IN_MINUTES.fullmatch(number)
    # A bare 44 54 may be a decimal that has lost its mark.
    if parts and (side or not re.fullmatch(r"\W?\d+[ -]\d+", number)):
        minutes, seconds = parse_decimal(parts[3]), parse_decimal(parts[4] or "0")
        # A rounded 59.96 is written as 60.
        if max(minutes, seconds) > 60:
            raise NumberError(f"{quoted(text)} has more than 60 minutes or seconds. Correct it.")
        degrees = round(int(parts[2]) + minutes / 60 + seconds / 3600, 12)
        degrees *= -1 if parts[1] in ("-", "−") else 1
    else:
        degrees = parse_decimal(number.rstrip("°º˚ "))
    if abs(degrees) > 1000:
        raise NumberError(
            f"{quoted(text)} is not in degrees. If it is in metres, of a map's projection or from "
            "the Earth's centre, export the places as latitude and longitude (EPSG:4326)."
        )
    if degrees < 0 < sign:
        raise NumberError(f"{quoted(text)} is both negative and {sides[0]}. Keep one of the two.")
    return sign * abs(degrees) if sign else degrees
