"""A file of places, in any form: names, coordinates and, if it has them, populations."""

import re
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from dtar.errors import InputError
from dtar.io.columns import has_header
from dtar.io.json_items import is_json
from dtar.io.numbers import parse_latitude, parse_longitude
from dtar.io.sources import open_source, read_one
from dtar.io.table import Table, table_from_text
from dtar.io.text import Decoded, quoted
from dtar.io.tree import is_xml, json_tree, xml_tree
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.names import plain_id
from dtar.network.traffic.readers.city_columns import (
    FORMS,
    HEADINGS,
    REQUIRED,
    Record,
    place_records,
)
from dtar.network.traffic.readers.city_lists import listed_places

# Weights are multiplied and summed, which must not overflow.
MAX_POPULATION = 1e15

# What tables write for a value that is not known. Natural Earth has -99 and -1.
_UNKNOWN = re.compile(
    r"|[-−](?:1|99+)(?:[.,]0+)?|[-–—?.]+|#?n[/.]?a\.?|<na>|nan|null|none|unknown|\\N", re.IGNORECASE
)


def read_cities(path: Path) -> Cities:
    """The places in the file at `path`, with a note on each guess that reading them took."""
    source = open_source(path, FORMS)
    if not isinstance(source, Decoded):
        return read_one(
            source, partial(has_header, headings=HEADINGS, required=REQUIRED), _from_table
        )
    text, notes = source
    if not is_json(text) and not is_xml(text):
        return _from_table(table_from_text(text, path, notes))
    try:
        root = json_tree(text, path) if is_json(text) else xml_tree(text, path)
    except InputError:
        # A table's title or first name may begin with a bracket too.
        with suppress(InputError):
            return _from_table(table_from_text(text, path, notes))
        raise
    table, records = listed_places(root, path)
    return _cities(table, records, notes)


def _from_table(table: Table) -> Cities:
    return _cities(table, place_records(table))


def _cities(table: Table, records: list[Record], notes: tuple[str, ...] = ()) -> Cities:
    names, latitudes, longitudes = zip(*(_place(table, *record) for record in records), strict=True)
    countries = tuple(cells.get("country", "") for _, cells in records)
    population, ids = _populations(table, records), _ids(table, records)
    return Cities(
        names=names,
        latitude_deg=np.array(latitudes),
        longitude_deg=np.array(longitudes),
        population=np.array(population),
        ids=ids,
        countries=countries if any(countries) else None,
        notes=(*notes, *table.notes.values()),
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


def _populations(table: Table, records: list[Record]) -> list[float]:
    given = [_population(table, line, cells.get("population", "")) for line, cells in records]
    known = [population for population in given if population is not None]
    if not known:
        table.notes["population"] = (
            f"{table.path.name} gives no populations: all places weigh alike. To weigh them, "
            "give each a value under the heading population."
        )
        return [1.0] * len(records)
    if not any(known):
        raise table.mistake(records[0][0], "every population is 0. Fill or remove the column.")
    # Tables lack the populations of their small places, so a mean would overstate them.
    smallest = min(filter(None, known))
    if len(known) < len(given):
        line, cells = records[given.index(None)]
        table.notes["population"] = (
            f"The population is blank or unknown for {len(given) - len(known):,} of the "
            f"{len(given):,} places in {table.path.name}, first for "
            f"{quoted(cells.get('name') or cells['id'])} ({table.row_word} {line}). Each got the "
            f"weight of the smallest place, {smallest:,.10g}. To avoid the guess, fill them in; "
            "0 gives a place no weight."
        )
    return [smallest if population is None else population for population in given]


def _population(table: Table, line: int, cell: str) -> float | None:
    if _UNKNOWN.fullmatch(cell):
        return None
    population = table.number(line, "the population", cell)
    if not 0 <= population <= MAX_POPULATION:
        raise table.mistake(
            line, f"the population {quoted(cell)} is not from 0 to {MAX_POPULATION:g}. Correct it."
        )
    return population


def _ids(table: Table, records: list[Record]) -> tuple[str, ...] | None:
    """A value that several places share is the id of none of them."""
    ids = [plain_id(cells.get("id", "")) for _, cells in records]
    shared = {value: count for value, count in Counter(ids).items() if value and count > 1}
    if not shared:
        return tuple(ids) if any(ids) else None
    table.notes["id"] = (
        f"{sum(shared.values()):,} places in {table.path.name} share an id, such as "
        f"{quoted(next(iter(shared)))}, so they were read without one. For demand to name them by "
        "id, give each its own."
    )
    if all(value == "0" or _UNKNOWN.fullmatch(value) for value in ids):
        return None
    # Even if no id is left, a number in the demand must not pass for a position.
    return tuple("" if value in shared else value for value in ids)
