"""A file of places, in any form: names, coordinates and, if it has them, populations."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from dtar.errors import InputError
from dtar.io.columns import Record
from dtar.io.sheet import Sheet, sheet_from_text
from dtar.io.sources import open_source
from dtar.io.text import Decoded, mistake, quoted
from dtar.io.tree import is_json, is_xml, json_tree, xml_tree
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.names import plain_id
from dtar.network.traffic.readers.city_columns import (
    FORMS,
    HEADINGS,
    PLACES,
    REQUIRED,
    Listing,
    Subject,
    made_name,
    tabled_places,
)
from dtar.network.traffic.readers.city_lists import listed_places
from dtar.network.traffic.readers.city_remarks import (
    UNKNOWN,
    how_to_weigh,
    note_station_limits,
    without_placeholders,
)
from dtar.network.traffic.readers.coordinates import LATITUDE, LONGITUDE, degrees, plain_degrees
from dtar.network.traffic.readers.forms import is_yaml, read_sheet

# Weights are multiplied and summed, which must not overflow.
MAX_POPULATION = 1e15


def read_cities(path: Path, literal: bool = False) -> Cities:
    """The places in the file, with a note on each guess. For `literal`, see `read_ground`."""
    return read_places(path, PLACES, _with_populations, literal)


def read_places(
    path: Path,
    subject: Subject,
    completed: Callable[[Cities, Listing], Cities],
    literal: bool = False,
) -> Cities:
    """`completed` adds what only this `subject` has, from the records of the places."""

    def from_listing(listing: Listing, notes: tuple[str, ...] = ()) -> Cities:
        places, kept = _located(listing, subject, literal)
        own = replace(listing, records=[listing.records[at] for at in kept])
        places, ids = completed(places, own), _ids(own.table, own.records)
        if ids is None and len(kept) < len(listing.records):
            # Demand that numbers the places counts those that were left out too.
            ids = tuple(map(str, kept))
        return replace(places, ids=ids, notes=(*notes, *own.table.notes.values()))

    def from_table(table: Sheet) -> Cities:
        return from_listing(tabled_places(table, subject, literal))

    source = open_source(path, FORMS, formulas_are_blank=literal)
    if not isinstance(source, Decoded):
        return read_sheet(source, {name: HEADINGS[name] for name in REQUIRED}, from_table)
    text, notes = source
    if not is_json(text) and not is_xml(text):
        try:
            return from_table(sheet_from_text(text, path, notes))
        except InputError:
            if not is_yaml(text):
                raise
        raise mistake(path, 1, f"this is YAML, which is not read as places. {FORMS}")
    try:
        root = json_tree(text, path, literal) if is_json(text) else xml_tree(text, path)
    except InputError:
        # A table's title or first name may begin with a bracket too.
        with suppress(InputError):
            return from_table(sheet_from_text(text, path, notes))
        raise
    return from_listing(listed_places(root, path, subject), notes)


def _located(listing: Listing, subject: Subject, literal: bool) -> tuple[Cities, list[int]]:
    """The places that have coordinates, and their positions among the records."""
    table = listing.table
    read = plain_degrees if literal else degrees
    latitude, longitude = (np.array(read(listing, axis)) for axis in (LATITUDE, LONGITUDE))
    at_zero = [] if literal else np.flatnonzero((latitude == 0) & (longitude == 0)).tolist()
    kept = without_placeholders(listing, at_zero)
    names = tuple(_name(table, subject, at + 1, *listing.records[at]) for at in kept)
    countries = tuple(listing.records[at][1].get("country", "") for at in kept)
    places = Cities(
        names=names,
        latitude_deg=latitude[kept],
        longitude_deg=longitude[kept],
        population=np.ones(len(kept)),
        countries=countries if any(countries) else None,
    )
    return places, kept


def _with_populations(cities: Cities, listing: Listing) -> Cities:
    population = np.array(_populations(listing, cities.names))
    note_station_limits(
        listing,
        "The keys under ground, such as ground.min_elevation_deg, set the limits for all places "
        "alike.",
    )
    return replace(cities, population=population)


def _name(table: Sheet, subject: Subject, number: int, line: int, cells: dict[str, str]) -> str:
    if "name" not in cells and "id" not in cells:
        return made_name(table, subject, number)
    for key in ("name", "id", "country"):
        table.check_saved(line, cells.get(key, ""))
    if name := cells.get("name") or cells.get("id"):
        return name
    raise table.mistake(line, f"the name is missing. Give each {subject.noun} one.")


def _populations(listing: Listing, names: tuple[str, ...]) -> list[float]:
    table, records = listing.table, listing.records
    given = [_population(table, line, cells.get("population", "")) for line, cells in records]
    known = [population for population in given if population is not None]
    if not known:
        table.notes["population"] = (
            f"{table.path.name} has no values headed population: all places weigh alike. "
            + how_to_weigh(listing)
        )
        return [1.0] * len(records)
    if not any(known):
        raise table.mistake(records[0][0], "every population is 0. Fill or remove the column.")
    # Tables lack the populations of their small places, so a mean would overstate them.
    smallest = min(filter(None, known))
    if len(known) < len(given):
        first = given.index(None)
        table.notes["population"] = (
            f"The population is blank or unknown for {len(given) - len(known):,} of the "
            f"{len(given):,} places in {table.path.name}, first for "
            f"{quoted(names[first])} ({table.row_word} {records[first][0]}). Each got the weight "
            f"of the smallest place, {smallest:,.10g}. To avoid the guess, fill them in; "
            "0 gives a place no weight."
        )
    return [smallest if population is None else population for population in given]


def _population(table: Sheet, line: int, cell: str) -> float | None:
    if UNKNOWN.fullmatch(cell):
        return None
    population = table.number(line, "the population", cell)
    if not 0 <= population <= MAX_POPULATION:
        raise table.mistake(
            line, f"the population {quoted(cell)} is not from 0 to {MAX_POPULATION:g}. Correct it."
        )
    return population


def _ids(table: Sheet, records: list[Record]) -> tuple[str, ...] | None:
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
    if all(value == "0" or UNKNOWN.fullmatch(value) for value in ids):
        return None
    # Even if no id is left, a number in the demand must not pass for a position.
    return tuple("" if value in shared else value for value in ids)
