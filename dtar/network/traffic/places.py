"""A place on the ground, from a city's name or from coordinates."""

import re
from typing import NamedTuple

from dtar.errors import InputError
from dtar.io.numbers import NumberError
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.degrees import parse_latitude, parse_longitude
from dtar.network.traffic.gateways import ANY_GATEWAY
from dtar.network.traffic.names import CityNames, GatewayNames

_ONLY_COORDINATES = re.compile(r"[-−+.\d][-−+.,;°\d\sNSEWnsew]*")


class Place(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float


class Gateway(NamedTuple):
    name: str
    number: int
    """One past the last stands for any gateway."""


End = Place | Gateway


def find_end(text: str, cities: Cities, gateways: Cities) -> End:
    """A place, `gateway` for any gateway, `gateway NAME`, or a name that only a gateway has."""
    word, _, name = text.strip().partition(" ")
    if word.lower() == ANY_GATEWAY and text.strip() not in cities.names + gateways.names:
        if not gateways:
            raise InputError(f"{quoted(text)} is no place, and ground.gateways gives no gateways.")
        if not name:
            return Gateway(ANY_GATEWAY, len(gateways))
        number = GatewayNames(gateways).find(name)
        return Gateway(gateways.names[number], number)
    try:
        return find_place(text, cities)
    except InputError as error:
        try:
            number = GatewayNames(gateways).find(text)
        except InputError:
            raise error from None
    return Gateway(gateways.names[number], number)


def find_place(text: str, cities: Cities) -> Place:
    """`text` is a name such as "sao paulo" or "Hyderabad, PK", or "latitude,longitude"."""
    bare = text.strip().strip("()[] ")
    if _ONLY_COORDINATES.fullmatch(bare) and text.strip() not in cities.names:
        return _at_coordinates(bare)
    try:
        city = CityNames(cities).find(text)
    except InputError as error:
        message = str(error)
        raise InputError(
            f"{message[0].upper()}{message[1:]} A place may also be given as latitude,longitude."
        ) from None
    latitude, longitude = cities.latitude_deg[city], cities.longitude_deg[city]
    return Place(cities.names[city], float(latitude), float(longitude))


def _at_coordinates(text: str) -> Place:
    # Where commas are decimal, a semicolon or a space parts the two numbers.
    splits = (text.split(";"), text.split(","), text.replace(", ", " ").split())
    parts = next((parts for parts in splits if len(parts) == 2), None)
    if parts is None:
        raise InputError(
            f"{quoted(text)} is not a place. Write latitude,longitude, such as 14.6,120.98."
        )
    degrees = []
    for what, parse, part in zip(
        ("latitude", "longitude"), (parse_latitude, parse_longitude), parts, strict=True
    ):
        try:
            degrees.append(parse(part.strip()))
        except NumberError as error:
            raise InputError(f"In {quoted(text)}, the {what} {error}") from None
    latitude, longitude = degrees
    return Place(f"{latitude:.10g},{longitude:.10g}", latitude, longitude)
