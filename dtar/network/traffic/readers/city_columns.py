"""Which column of a table of places is which: by its header, or else by the shape of its rows."""

from collections.abc import Iterable
from dataclasses import replace
from heapq import nlargest
from itertools import islice
from statistics import multimode

from dtar.io.columns import MAX_TITLE_ROWS, Columns, find_columns, heading_key, is_comment
from dtar.io.numbers import is_number, parse_decimal
from dtar.io.table import Table

MAX_PLACES = 100_000

FORMS = (
    "Places are read from a table (CSV or other delimited text, Excel's .xlsx or Parquet), "
    "GeoNames' dump, GeoJSON, KML, or a list in JSON or XML with a latitude and a longitude "
    "for each."
)

# A new heading changes how a stored run reads a file that has such a column and ignored it.
HEADINGS = {
    "name": (
        *("name", "city", "cityname", "place", "placename", "town", "site", "sitename"),
        *("station", "stationname", "groundstation", "gateway", "location", "label"),
        *("asciiname", "cityascii", "stadt", "ville", "ciudad", "nom", "nombre"),
    ),
    "latitude": ("latitude", "lat", "breite", "breitengrad", "latitud", "y"),
    "longitude": ("longitude", "lon", "lng", "long", "lange", "langengrad", "longitud", "x"),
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
LAST_RESORT_NAMES = ("gatewayname", "displayname", "nameascii", "nameen", "title", "description")

_GEONAMES = {"id": 0, "name": 1, "latitude": 4, "longitude": 5, "class": 6}
_GEONAMES |= {"country": 8, "population": 14, "modified": 18}
_GEONAMES_WIDTH = 19
_TOWNS_AND_VILLAGES = "P"

Record = tuple[int, dict[str, str]]
"""A place's line, and its cells under the keys of HEADINGS."""


def place_records(table: Table) -> list[Record]:
    """At least one place, and at most MAX_PLACES. What is guessed goes into the table's notes."""
    columns = _with_header(table) or _without_header(table)
    if columns.position is _GEONAMES:
        return _from_geonames(columns)
    records = within_limit(table, columns.records())
    if not records:
        raise table.mistake(columns.first_line, "there are no places. Give one in each row.")
    if not columns.header and "population" in columns.position:
        _settle_fourth_column(table, records)
    return records


def within_limit(table: Table, records: Iterable[Record]) -> list[Record]:
    listed = list(islice(records, MAX_PLACES + 1))
    if len(listed) > MAX_PLACES:
        raise table.mistake(
            listed[-1][0], f"past the limit of {MAX_PLACES:,} places. Keep the largest."
        )
    return listed


def _with_header(table: Table) -> Columns | None:
    columns = find_columns(table, HEADINGS, REQUIRED)
    if columns is None or "name" in columns.position or "id" in columns.position:
        return columns
    keys = list(map(heading_key, columns.header))
    for key in LAST_RESORT_NAMES:
        if key in keys:
            return replace(columns, position={**columns.position, "name": keys.index(key)})
    raise table.mistake(columns.first_line - 1, "no column is headed name. Add or rename one.")


def _without_header(table: Table) -> Columns:
    """GeoNames' dump; Hypatia's id, name, coordinates, elevation; or name, coordinates, people."""
    rows = [row for row in islice(table.rows(), MAX_TITLE_ROWS) if not is_comment(row)]
    if any(_is_geonames(row.cells) for row in rows):
        line = next(row.line for row in rows if len(row.cells) > 5 or is_number(row.cells[0]))
        return Columns(table, _GEONAMES, line, _GEONAMES_WIDTH)
    # A short row that begins with an id is a damaged place, not a title.
    data = [row for row in rows if len(row.cells) > 2 or is_number(row.cells[0])]
    if data and any(map(is_number, data[0].cells)):
        line, cells = data[0]
        width = max(multimode(len(row.cells) for row in data))
        if is_number(cells[0]) and width > 3:
            _note_header(table, "id,name,latitude,longitude", "Any later column was not read. ")
            return Columns(table, {"id": 0, "name": 1, "latitude": 2, "longitude": 3}, line, width)
        if not is_number(cells[0]) and len(cells) <= 4 and is_number(cells[1]):
            position = {"name": 0, "latitude": 1, "longitude": 2, "population": 3}
            return Columns(table, position, line, 4)
    raise table.mistake(
        (data or rows)[0].line if rows else 1,
        "no header names the columns. Begin with the line name,latitude,longitude,population; "
        f"the population may be left out. {FORMS}",
    )


def _settle_fourth_column(table: Table, records: list[Record]) -> None:
    """After a name and coordinates, a number may be a population or an elevation."""
    given = [cells["population"] for _, cells in records if cells["population"]]
    values = [parse_decimal(cell) for cell in given if is_number(cell)]
    if not given:
        _note_header(table, "name,latitude,longitude")
    elif values and (min(values) < 0 or not any(values)):
        reason = "The fourth column is all 0 or goes below it, so it holds no populations. "
        _note_header(table, "name,latitude,longitude,elevation", reason)
        for _, cells in records:
            cells["population"] = ""
    else:
        doubt = "If the fourth column is an elevation, head it elevation, and it is not read. "
        _note_header(table, "name,latitude,longitude,population", doubt)


def _note_header(table: Table, header: str, remark: str = "") -> None:
    table.notes["header"] = (
        f"{table.path.name} has no header, and was read as {header}. {remark}"
        "To avoid the guess, begin the file with a header line."
    )


def _is_geonames(cells: list[str]) -> bool:
    return (
        _GEONAMES["population"] < len(cells) <= _GEONAMES_WIDTH
        and all(is_number(cells[_GEONAMES[name]]) for name in ("id", *REQUIRED))
        and len(cells[_GEONAMES["class"]]) <= 1
        and any(map(str.isalpha, cells[2].rstrip("NSEWnsew") + cells[3].rstrip("NSEWnsew")))
        and not is_number(cells[2])
    )


def _from_geonames(columns: Columns) -> list[Record]:
    """The towns alone, since the people of a country or a region are in its towns already."""
    table, name = columns.table, columns.table.path.name
    towns = others = 0

    def rank(record: Record) -> tuple[bool, float]:
        nonlocal towns, others
        line, cells = record
        if not (cells["population"] or cells["modified"]) or len(cells["class"]) > 1:
            raise table.mistake(
                line, f"this row lacks some of GeoNames' {_GEONAMES_WIDTH} columns. Mend it."
            )
        is_town = cells["class"] == _TOWNS_AND_VILLAGES
        towns, others = towns + is_town, others + (not is_town)
        people = cells["population"]
        return is_town, table.number(line, "the population", people) if people else 0

    largest = nlargest(MAX_PLACES, columns.records(), key=rank)
    kept = [record for record in largest if not towns or record[1]["class"] == _TOWNS_AND_VILLAGES]
    notes = [f"{name} has no header, and was read as GeoNames' dump."]
    if towns and others:
        notes.append(f"Rows that are no town or village (class P) were left out: {others:,}.")
    if (towns or others) > len(kept):
        notes.append(
            f"Of its {towns or others:,} places, the {len(kept):,} largest were kept, which is "
            "the limit. A shorter dump, such as cities5000, is read whole."
        )
    # GeoNames writes 0 where it knows no population.
    unknown = [cells for _, cells in kept if cells["population"] == "0"]
    if len(unknown) == len(kept):
        for cells in unknown:
            cells["population"] = ""
    elif unknown:
        notes.append(f"Places with a population of 0 have no weight: {len(unknown):,}.")
    notes.append("To avoid the guess, begin the file with a header line.")
    table.notes["header"] = " ".join(notes)
    return sorted(kept, key=lambda record: record[0])
