"""Demand between sites: a table of pairs, a square matrix, or LEOCraft's JSON."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from dtar.errors import InputError
from dtar.io.columns import MAX_TITLE_ROWS, Columns, find_columns, heading_key, is_comment
from dtar.io.numbers import is_number
from dtar.io.sheet import Sheet, sheet_from_text
from dtar.io.sources import open_source
from dtar.io.text import Decoded, mistake, quoted
from dtar.io.tree import is_json, is_xml, json_tree
from dtar.network.traffic.cities import Cities, Demand
from dtar.network.traffic.gateways import NO_GATEWAYS
from dtar.network.traffic.readers.demand_entries import FORMS, DemandEntries
from dtar.network.traffic.readers.demand_matrix import check_not_pairs, read_matrix
from dtar.network.traffic.readers.demand_units import in_gbps
from dtar.network.traffic.readers.forms import is_yaml, read_sheet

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
_HOURS = ("hour", "hours", "hr", "hourofday", "hourutc", "utchour")
_PAIR_KEY = re.compile(r"(G-\d+)_(G-\d+)|([^_]+)_([^_]+)", re.IGNORECASE)


def read_demand(
    path: Path,
    cities: Cities,
    gateways: Cities = NO_GATEWAYS,
    literal: bool = False,
    needs_rate: bool = False,
) -> Demand:
    """Every entry of the file, in Gbit/s if it states a rate. For `literal`, see `read_ground`."""

    def entries_of(table: Sheet) -> DemandEntries:
        return DemandEntries(cities, gateways, table.mistake, literal)

    def read(table: Sheet) -> Demand:
        return _read_table(table, entries_of(table), needs_rate)

    source = open_source(path, FORMS, formulas_are_blank=literal)
    if not isinstance(source, Decoded):
        return read_sheet(source, {name: _HEADINGS[name] for name in _REQUIRED}, read)
    text, notes = source
    if is_json(text):
        table = Sheet(path, lambda: iter(()), None, row_word="entry")
        return _read_leocraft(text, table, entries_of(table), notes)
    try:
        return read(sheet_from_text(text, path, notes))
    except InputError:
        # Only now, since the titles of a table may look like these too.
        is_markup = is_xml(text) and text.rstrip().endswith(">")
        if not is_markup and not is_yaml(text):
            raise
    form = "XML" if is_markup else "YAML"
    raise mistake(path, 1, f"this is {form}, which is not read as demand. {FORMS}")


def _read_table(table: Sheet, entries: DemandEntries, needs_rate: bool) -> Demand:
    headings = _HEADINGS if entries.literal else _HEADINGS | {"step": _HEADINGS["step"] + _HOURS}
    columns = find_columns(table, headings, _REQUIRED) or _pairs_without_header(table)
    if columns is None and not entries.literal:
        check_not_pairs(table, entries)
    demand = _read_pairs(columns, entries) if columns else read_matrix(table, entries)
    if entries.literal:
        return demand
    heading = columns.headings()[columns.position["volume"]] if columns and columns.header else ""
    return in_gbps(demand, table, heading, _titles(table, columns), needs_rate)


def _titles(table: Sheet, columns: Columns | None) -> Iterator[str]:
    """The cells above the header of pairs, or above a matrix's numbers and in its corner."""
    for line, cells in islice(table.rows(), MAX_TITLE_ROWS):
        if columns and line >= columns.first_line - bool(columns.header):
            return
        yield from cells[:2]
        if len(cells) > 1 and is_number(cells[-1]):
            return


def _pairs_without_header(table: Sheet) -> Columns | None:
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
            entries.site(line, cells["source"]),
            entries.site(line, cells["destination"]),
            table.number(line, "the demand", cells["volume"]),
            _step(table, line, cells["step"]) if has_steps else None,
        )
    # An unread column such as `hour` changes what the rows mean, so it is named.
    used = set(columns.position.values())
    unread = [quoted(cell) for at, cell in enumerate(columns.header) if cell and at not in used]
    note = f"Columns of {table.path.name} that were not read: {', '.join(unread[:12])}."
    notes = (*table.notes.values(), *([note] if unread else []))
    in_hours = has_steps and heading_key(columns.header[columns.position["step"]]) in _HOURS
    return replace(
        entries.demand(columns.first_line, notes), step_seconds=3600 if in_hours else None
    )


def _step(table: Sheet, line: int, cell: str) -> int:
    step = table.number(line, "the step", cell)
    if not (step.is_integer() and 0 <= step <= MAX_STEP):
        raise table.mistake(
            line,
            f"the step {quoted(cell)} is not a whole number from 0 to {MAX_STEP:,}. "
            "Count the steps from 0.",
        )
    return int(step)


def _read_leocraft(
    text: str, table: Sheet, entries: DemandEntries, notes: tuple[str, ...]
) -> Demand:
    root = json_tree(text, table.path, entries.literal)
    form = f"""LEOCraft's form. Write {{"G-0_G-1": 7.3, ...}}. {FORMS}"""
    if root.fields or len(root.children) != 1 or root.children[0].children:
        raise InputError(f"{table.path}: this JSON is not in {form}")
    seen: set[tuple[int, int]] = set()
    for number, (key, value) in enumerate(root.children[0].fields, 1):
        if (pair := _PAIR_KEY.fullmatch(key.strip())) is None:
            raise table.mistake(number, f"{quoted(key)} is not an entry of {form}")
        source, destination = (entries.site(number, end.strip()) for end in pair.groups() if end)
        if (source, destination) in seen:
            raise table.mistake(number, f"{quoted(pair[0])} is given twice. Keep one.")
        seen.add((source, destination))
        volume = table.number(number, f"the demand of {quoted(pair[0])}", value)
        entries.add(number, source, destination, volume)
    return entries.demand(1, notes)
