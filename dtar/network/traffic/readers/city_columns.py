"""Which column of a table of places is which: by its header, or else by the shape of its rows."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from statistics import multimode
from typing import NamedTuple, TypeVar

from dtar.errors import InputError
from dtar.io.columns import MAX_TITLE_ROWS, Columns, Record, find_columns, heading_key, is_comment
from dtar.io.folding import folded
from dtar.io.numbers import is_number, parse_decimal
from dtar.io.sheet import Row, Sheet
from dtar.network.traffic.readers import geonames

Key = TypeVar("Key")

MAX_PLACES = 100_000
# Unread columns are looked at only for parts of coordinates, capacities and notes.
MAX_UNREAD = 50

FORMS = (
    "Places are read from a table (CSV or other delimited text, Excel's .xlsx or Parquet), "
    "GeoNames' dump, GeoJSON, KML, or a list in JSON or XML with a latitude and a longitude "
    "for each."
)


def _qualified(words: tuple[str, ...], *sides: str) -> list[str]:
    endings = ("d", "dms", "rad", "radians", *sides, "s", *(side[0] for side in sides))
    after = [word + ending for ending in endings for word in words]
    return after + [side + word for side in sides for word in words]


# A new heading changes how a stored run reads a file that has such a column and ignored it.
HEADINGS = {
    "name": (
        *("name", "city", "cityname", "place", "placename", "town", "site", "sitename"),
        *("station", "stationname", "groundstation", "gateway", "location", "label"),
        *("asciiname", "cityascii", "stadt", "ville", "ciudad", "nom", "nombre"),
    ),
    "latitude": (
        *("latitude", "lat", "breite", "breitengrad", "latitud", "y"),
        *_qualified(("latitude", "lat"), "north", "south"),
    ),
    "longitude": (
        *("longitude", "lon", "lng", "long", "lange", "langengrad", "longitud", "x"),
        *_qualified(("longitude", "lon", "lng", "long"), "east", "west"),
    ),
    "population": (
        *("population", "pop", "populations", "inhabitants", "people", "popmax", "users"),
        *("weight", "einwohner", "poblacion"),
    ),
    "id": ("id", "cityid", "placeid", "stationid", "siteid", "gid", "geonameid"),
    "country": (
        *("country", "countrycode", "iso2", "cc", "countryname", "iso3", "isoa2", "adm0name"),
    ),
}
REQUIRED = ("latitude", "longitude")
# These name a place where nothing in HEADINGS does.
LAST_RESORT_NAMES = (
    *("gatewayname", "displayname", "nameascii", "nameen", "title", "description"),
    *("urbanagglomeration", "agglomeration", "urbanarea", "municipality", "settlement"),
)

_MINUTES_OR_SECONDS = re.compile(r"[(\[](?:min(?:ute)?s?|sec(?:ond)?s?)[)\]]", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_ADD_A_HEADER = "Begin with a line that names the columns, such as name,latitude,longitude."


class Subject(NamedTuple):
    """What a file lists."""

    noun: str
    names: tuple[str, ...]
    """The headings that name one, the likeliest first."""
    has_people: bool


PLACES = Subject("place", HEADINGS["name"], has_people=True)
# A list of gateways often gives the city of each too.
_STATIONS = (
    "gatewayname",
    "gateway",
    "stationname",
    "groundstation",
    "station",
    "sitename",
    "site",
)
GATEWAYS = Subject("gateway", ("name", *_STATIONS, *HEADINGS["name"]), has_people=False)


@dataclass(frozen=True)
class Listing:
    """At least one place, and at most MAX_PLACES. What was guessed is in the table's notes."""

    table: Sheet
    records: list[Record]
    """Their cells are under the keys of HEADINGS, and under others where they are not read."""
    headings: dict[str, str]
    """For each key of the cells, in the order of the file, the heading as it was written."""
    has_header: bool = True

    @property
    def unread(self) -> list[str]:
        return [key for key in self.headings if key not in HEADINGS]

    def filled(self, key: str) -> list[str]:
        return [cell for _, cells in self.records if (cell := cells.get(key))]


def place_key(heading: str) -> str:
    """As `heading_key`, but "Latitude (min)" is no latitude, and a capacity keeps its unit."""
    is_part = heading[:1] in "lL" and _MINUTES_OR_SECONDS.search(heading[:200])
    key = heading_key(heading)
    return folded(heading[:200]) if is_part or key == "capacity" else key


def looked_at(unread: Mapping[Key, str]) -> list[Key]:
    """The first few of these headings, and a capacity wherever it stands."""
    keys = list(unread)
    later = (key for key in keys[MAX_UNREAD:] if folded(unread[key][:200]).startswith("capacity"))
    return [*keys[:MAX_UNREAD], *islice(later, MAX_UNREAD)]


def tabled_places(table: Sheet, subject: Subject, literal: bool) -> Listing:
    columns = _with_header(table, subject, literal) or _without_header(table, literal)
    if columns.position is geonames.POSITION:
        towns = geonames.largest_towns(columns, MAX_PLACES, subject.has_people)
        return Listing(table, towns, {}, has_header=False)
    keys = {at: key for key, at in columns.position.items()}
    header = columns.header or [""] * columns.width
    unread = looked_at({at: heading for at, heading in enumerate(header) if at not in keys})
    keys = dict(sorted((keys | {at: f"column {at + 1}" for at in unread}).items()))
    position = {key: at for at, key in keys.items()}
    records = within_limit(table, replace(columns, position=position).records())
    if not records:
        raise table.mistake(columns.first_line, "there are no places. Give one in each row.")
    if not columns.header and "population" in columns.position:
        _settle_fourth_column(table, records, subject)
    written = columns.headings()
    headings = {key: written[at] if written else key for at, key in keys.items()}
    return Listing(table, records, headings, bool(written))


def made_name(table: Sheet, subject: Subject, number: int) -> str:
    name = f"{subject.noun} {number}"
    table.notes.setdefault(
        "names",
        f"{subject.noun.title()}s in {table.path.name} that have no name are called by their "
        f"position, as {name!r} is. To avoid that, give each a name.",
    )
    return name


def within_limit(table: Sheet, records: Iterable[Record]) -> list[Record]:
    listed = list(islice(records, MAX_PLACES + 1))
    if len(listed) > MAX_PLACES:
        raise table.mistake(
            listed[-1][0], f"past the limit of {MAX_PLACES:,} places. Keep the largest."
        )
    return listed


def _with_header(table: Sheet, subject: Subject, literal: bool) -> Columns | None:
    columns = find_columns(table, HEADINGS | {"name": subject.names}, REQUIRED, place_key)
    if columns is None:
        return None
    keys, position = list(map(heading_key, columns.header)), dict(columns.position)
    names = [keys.index(key) for key in LAST_RESORT_NAMES if key in keys]
    if names and "name" not in position and not (literal and "id" in position):
        position["name"] = names[0]
    # The United Nations number their countries, and name them in another column.
    countries = [at for at, key in enumerate(keys) if "country" in key]
    if countries and not literal:
        first = next(replace(columns, position={str(at): at for at in countries}).records(), None)
        named = [at for at in countries if first and first[1][str(at)][:1].isalpha()]
        is_numbered = first and is_number(first[1].get(str(position.get("country")), ""))
        if named and (is_numbered or "countryorarea" in keys):
            position["country"] = named[0]
    return replace(columns, position=position)


def _without_header(table: Sheet, literal: bool) -> Columns:
    """GeoNames' dump; Hypatia's id, name, coordinates, elevation; or name, coordinates, people."""
    rows = [row for row in islice(table.rows(), MAX_TITLE_ROWS) if not is_comment(row)]
    if any(geonames.is_row(row.cells) for row in rows):
        line = next(row.line for row in rows if len(row.cells) > 5 or is_number(row.cells[0]))
        return Columns(table, geonames.POSITION, line, geonames.WIDTH)
    # A short row that begins with an id is a damaged place, not a title.
    data = [row for row in rows if len(row.cells) > 2 or is_number(row.cells[0])]
    if not literal and rows and _is_earth_centred((data or rows)[-1]):
        raise table.mistake(
            (data or rows)[0].line,
            "these seem to be x, y and z from the Earth's centre (ECEF). "
            "Give each place's latitude and longitude in degrees.",
        )
    if data and any(map(is_number, data[0].cells)):
        line, cells = data[0]
        width = max(multimode(len(row.cells) for row in data))
        if not literal and width > 1 and all(is_number(cell) for row in data for cell in row.cells):
            return _numbers_alone(table, data, width)
        if is_number(cells[0]) and width > 3:
            return _guessed(table, ("id", "name", *REQUIRED), line, width)
        if not is_number(cells[0]) and len(cells) <= 4 and is_number(cells[1]):
            position = {"name": 0, "latitude": 1, "longitude": 2, "population": 3}
            return Columns(table, position, line, 4)
    raise _needs_header(table, data or rows, "no header names the columns.")


def _numbers_alone(table: Sheet, rows: list[Row], width: int) -> Columns:
    """Coordinates, perhaps after an id and a number for a name, or before an altitude."""
    numbers = [list(map(parse_decimal, row.cells)) for row in rows]
    first, second = ([row[at] for row in numbers if len(row) > at] for at in (0, 1))
    are_ids = all(map(float.is_integer, first)) and len(set(first)) == len(first) and width > 2
    are_whole = all(number.is_integer() for row in numbers for number in row)
    if width > 3 and (not are_ids or (are_whole and width > 5)):
        problem = "this seems to be a grid or a matrix of numbers, not a list of places."
        raise _needs_header(table, rows, problem)
    if width == 3 and are_ids and sorted(first) != [min(first) + at for at in range(len(first))]:
        raise _needs_header(table, rows, "the first column may hold ids or latitudes.")
    is_named = width > 3 and all(map(float.is_integer, second))
    keys = ("id", "name") if is_named else ("id",) if are_ids else ()
    return _guessed(table, (*keys, *REQUIRED), rows[0].line, width)


def _guessed(table: Sheet, keys: tuple[str, ...], line: int, width: int) -> Columns:
    _note_header(table, ",".join(keys), "Any later column was not read. ")
    return Columns(table, {key: at for at, key in enumerate(keys)}, line, width)


def _needs_header(table: Sheet, rows: list[Row], problem: str) -> InputError:
    return table.mistake(rows[0].line if rows else 1, f"{problem} {_ADD_A_HEADER} {FORMS}")


def _is_earth_centred(row: Row) -> bool:
    """Whether the row ends with three large numbers that reach the ground, in metres or km."""
    xyz = [float(number) for number in _NUMBER.findall(" ".join(row.cells[-3:])[-200:])[-3:]]
    is_large = len(xyz) == 3 and sorted(xyz)[1] > 360
    return (
        is_large
        and len(row.cells) < 5
        and any(6340 < math.hypot(*xyz) / unit < 6390 for unit in (1, 1000))
    )


def _settle_fourth_column(table: Sheet, records: list[Record], subject: Subject) -> None:
    """After a name and coordinates, a number may be a population or an elevation."""
    given = [cells["population"] for _, cells in records if cells["population"]]
    values = [parse_decimal(cell) for cell in given if is_number(cell)]
    if not given:
        _note_header(table, "name,latitude,longitude")
    elif not subject.has_people:
        _note_header(table, "name,latitude,longitude", "The fourth column was not read. ")
    elif values and (min(values) < 0 or not any(values)):
        reason = "The fourth column is all 0 or goes below it, so it holds no populations. "
        _note_header(table, "name,latitude,longitude,elevation", reason)
        for _, cells in records:
            cells["population"] = ""
    else:
        doubt = "If the fourth column is an elevation, head it elevation, and it is not read. "
        _note_header(table, "name,latitude,longitude,population", doubt)


def _note_header(table: Sheet, header: str, remark: str = "") -> None:
    table.notes["header"] = (
        f"{table.path.name} has no header, and was read as {header}. {remark}"
        "To avoid the guess, begin the file with a header line."
    )
