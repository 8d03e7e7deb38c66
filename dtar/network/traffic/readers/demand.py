"""Demand between cities: a table of pairs, a square matrix, or LEOCraft's JSON."""

import re
from functools import partial
from itertools import islice
from pathlib import Path

from dtar.errors import InputError
from dtar.io.columns import MAX_TITLE_ROWS, Columns, find_columns, has_header, is_comment
from dtar.io.json_items import is_json, json_items
from dtar.io.numbers import NumberError, is_number, parse_number
from dtar.io.sources import open_source, read_one
from dtar.io.table import Table, table_from_text
from dtar.io.text import Decoded, mistake, quoted
from dtar.io.tree import is_xml
from dtar.network.traffic.cities import Cities, Demand
from dtar.network.traffic.readers.demand_entries import FORMS, DemandEntries
from dtar.network.traffic.readers.demand_matrix import read_matrix

MAX_STEP = 1_000_000


def _with_endings(*words: str) -> tuple[str, ...]:
    return tuple(word + ending for ending in ("", "id", "city", "name") for word in words)


_HEADINGS = {
    "source": _with_endings("source", "src", "from", "origin", "sender"),
    "destination": _with_endings("destination", "dst", "dest", "to", "target", "receiver", "sink"),
    "volume": (
        *("volume", "demand", "traffic", "trafficvolume", "vol", "rate", "datarate", "bandwidth"),
        *("throughput", "load", "flow", "tbps", "gbps", "mbps", "kbps", "bps", "bytes"),
        *("value", "weight", "amount", "size"),
    ),
    "step": ("step", "timestep", "steps", "slot", "timeslot", "interval", "period", "t"),
}
_REQUIRED = ("source", "destination", "volume")
_YAML_LINE = re.compile(r"- .*|[^:,;\t]+:(?: .*)?")
_PAIR_KEY = re.compile(r"(G-\d+)_(G-\d+)|([^_]+)_([^_]+)", re.IGNORECASE)


def read_demand(path: Path, cities: Cities) -> Demand:
    """Every entry of the file, so that the volumes add up to its total."""
    source = open_source(path, FORMS)
    read = partial(_read_table, cities=cities)
    if not isinstance(source, Decoded):
        return read_one(source, partial(has_header, headings=_HEADINGS, required=_REQUIRED), read)
    text, notes = source
    if is_json(text):
        return _read_leocraft(text, path, cities, notes)
    try:
        return read(table_from_text(text, path, notes))
    except InputError:
        # Only now, since the titles of a table may look like these too.
        if form := _other_form(text):
            raise mistake(
                path, 1, f"this is {form}, which is not read as demand. {FORMS}"
            ) from None
        raise


def _other_form(text: str) -> str | None:
    if is_xml(text) and text.rstrip().endswith(">"):
        return "XML"
    last_lines = text[-1000:].strip().split("\n")[-2:]
    is_yaml = len(last_lines) == 2 and all(
        _YAML_LINE.fullmatch(line.strip()) for line in last_lines
    )
    return "YAML" if is_yaml else None


def _read_table(table: Table, cities: Cities) -> Demand:
    columns = find_columns(table, _HEADINGS, _REQUIRED) or _pairs_without_header(table)
    entries = DemandEntries(cities, table.mistake)
    return _read_pairs(columns, entries) if columns else read_matrix(table, entries)


def _pairs_without_header(table: Table) -> Columns | None:
    """Two names and a number in a row, which no row of a matrix has."""
    rows = (row for row in islice(table.rows(), MAX_TITLE_ROWS) if not is_comment(row))
    for line, cells in rows:
        if len(cells) < 3:
            continue
        named = all(any(map(str.isalpha, cell)) and not is_number(cell) for cell in cells[:2])
        if named and len(cells) == 3 and is_number(cells[2]):
            table.notes["header"] = (
                f"{table.path.name} has no header, and was read as source, destination and volume. "
                "To avoid the guess, begin it with the line source,destination,volume."
            )
            return Columns(table, {"source": 0, "destination": 1, "volume": 2}, line, 3)
        break
    return None


def _read_pairs(columns: Columns, entries: DemandEntries) -> Demand:
    table = columns.table
    has_steps = "step" in columns.position and any(cells["step"] for _, cells in columns.records())
    for line, cells in columns.records():
        entries.add(
            line,
            entries.city(line, cells["source"]),
            entries.city(line, cells["destination"]),
            table.number(line, "the demand", cells["volume"]),
            _step(table, line, cells["step"]) if has_steps else None,
        )
    # An unread column such as `hour` changes what the rows mean, so it is named.
    used = set(columns.position.values())
    unread = [quoted(cell) for at, cell in enumerate(columns.header) if cell and at not in used]
    note = f"Columns of {table.path.name} that were not read: {', '.join(unread[:12])}."
    return entries.demand(columns.first_line, (*table.notes.values(), *([note] if unread else [])))


def _step(table: Table, line: int, cell: str) -> int:
    step = table.number(line, "the step", cell)
    if not (step.is_integer() and 0 <= step <= MAX_STEP):
        raise table.mistake(
            line,
            f"the step {quoted(cell)} is not a whole number from 0 to {MAX_STEP:,}. "
            "Count the steps from 0.",
        )
    return int(step)


def _read_leocraft(text: str, path: Path, cities: Cities, notes: tuple[str, ...]) -> Demand:
    entries = DemandEntries(cities, partial(mistake, path))
    seen: set[tuple[int, int]] = set()
    for line, key, value in json_items(text, path):
        pair = _PAIR_KEY.fullmatch((key or "").strip())
        if pair is None or isinstance(value, dict | list):
            found = quoted(key) if key else "this"
            raise mistake(
                path,
                line,
                f'{found} is not an entry of LEOCraft\'s form. Write {{"G-0_G-1": 7.3, ...}}. '
                + FORMS,
            )
        source, destination = (entries.city(line, end.strip()) for end in pair.groups() if end)
        if (source, destination) in seen:
            raise mistake(path, line, f"{quoted(pair[0])} is given twice. Keep one.")
        seen.add((source, destination))
        try:
            volume = parse_number("" if value is None else str(value), lambda: None)
        except NumberError as error:
            raise mistake(path, line, f"the demand of {quoted(pair[0])} {error}") from None
        entries.add(line, source, destination, volume)
    return entries.demand(1, notes)
