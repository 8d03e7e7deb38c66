"""A table of places: names, coordinates and, if it has them, populations."""

from itertools import islice
from pathlib import Path
from statistics import multimode

import numpy as np

from dtar.io.columns import MAX_TITLE_ROWS, Columns, find_columns, is_comment
from dtar.io.numbers import is_number, parse_latitude, parse_longitude
from dtar.io.table import Table, read_table
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.names import plain_id

MAX_PLACES = 100_000
# Weights are multiplied and summed, which must not overflow.
MAX_POPULATION = 1e15

_HEADINGS = {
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
    "country": ("country", "countrycode", "iso2", "cc", "countryname", "iso3"),
}


def read_cities(path: Path) -> Cities:
    table = read_table(path)
    columns = find_columns(table, _HEADINGS, ("latitude", "longitude")) or _without_header(table)
    if "name" not in columns.position and "id" not in columns.position:
        raise table.mistake(columns.first_line - 1, "no column is headed name. Add or rename one.")
    records = list(islice(columns.records(), MAX_PLACES + 1))
    if len(records) > MAX_PLACES:
        raise table.mistake(
            records[-1][0], f"past the limit of {MAX_PLACES:,} places. Keep the largest."
        )
    if not records:
        raise table.mistake(columns.first_line, "there are no places. Give one in each row.")
    names, latitudes, longitudes = zip(*(_place(table, *record) for record in records), strict=True)
    filled = {name for name in columns.position if any(cells[name] for _, cells in records)}
    populations = _populations(table, records) if "population" in filled else None
    return Cities(
        names=names,
        latitude_deg=np.array(latitudes),
        longitude_deg=np.array(longitudes),
        population=np.array(populations or [1.0] * len(names)),
        ids=_ids(table, records) if "id" in filled else None,
        countries=tuple(cells["country"] for _, cells in records) if "country" in filled else None,
        notes=table.notes
        + (() if populations else (f"{path.name} gives no populations: all places weigh alike.",)),
    )


def _without_header(table: Table) -> Columns:
    """Hypatia's id, name, latitude, longitude, elevation; or name, coordinates, population."""
    rows = [row for row in islice(table.rows(), MAX_TITLE_ROWS) if not is_comment(row)]
    # A short row that begins with an id is a damaged place, not a title.
    data = [row for row in rows if len(row.cells) > 2 or is_number(row.cells[0])]
    if data and any(map(is_number, data[0].cells)):
        line, cells = data[0]
        width = max(multimode(len(row.cells) for row in data))
        if is_number(cells[0]) and width > 3:
            return Columns(table, {"id": 0, "name": 1, "latitude": 2, "longitude": 3}, line, width)
        if not is_number(cells[0]) and len(cells) <= 4 and is_number(cells[1]):
            position = {"name": 0, "latitude": 1, "longitude": 2, "population": 3}
            return Columns(table, position, line, 4)
    raise table.mistake(
        (data or rows)[0].line if rows else 1,
        "no header names the columns. Begin with the line name,latitude,longitude,population; "
        "the population may be left out.",
    )


def _place(table: Table, line: int, cells: dict[str, str]) -> tuple[str, float, float]:
    name = cells.get("name") or cells.get("id")
    if not name:
        raise table.mistake(line, "the name is missing. Give each place one.")
    return (
        name,
        table.number(line, "the latitude", cells["latitude"], parse_latitude),
        table.number(line, "the longitude", cells["longitude"], parse_longitude),
    )


def _populations(table: Table, records: list[tuple[int, dict[str, str]]]) -> list[float]:
    populations = []
    for line, cells in records:
        population = table.number(line, "the population", cells["population"])
        if not 0 <= population <= MAX_POPULATION:
            raise table.mistake(
                line,
                f"the population {quoted(cells['population'])} is not from 0 to "
                f"{MAX_POPULATION:g}. Correct it.",
            )
        populations.append(population)
    if not any(populations):
        raise table.mistake(records[0][0], "every population is 0. Fill or remove the column.")
    return populations


def _ids(table: Table, records: list[tuple[int, dict[str, str]]]) -> tuple[str, ...]:
    ids = tuple(plain_id(cells["id"]) for _, cells in records)
    first_line: dict[str, int] = {}
    for (line, _), identifier in zip(records, ids, strict=True):
        if identifier and first_line.setdefault(identifier, line) != line:
            raise table.mistake(
                line,
                f"the id {quoted(identifier)} is on line {first_line[identifier]} too. "
                "Give each place its own.",
            )
    return ids
