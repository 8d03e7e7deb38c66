"""Reads `partition.file`: a table that gives each satellite its domain."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from dtar.arrays import IntArray
from dtar.config.sections.partition import MAX_DOMAINS
from dtar.errors import InputError, suggestion
from dtar.io.columns import Columns, Record, find_columns
from dtar.io.sheet import Sheet, sheet_from_text
from dtar.io.sources import open_source
from dtar.io.text import Decoded, printable, quoted
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph
from dtar.network.orbits.constellation import Constellation
from dtar.network.traffic.readers.forms import read_sheet

FORMS = "A partition is a table with the columns satellite and domain: CSV, Excel or Parquet."
NAMES = ("name", "satellitename", "satname", "objectname")
HEADINGS = {
    "satellite": ("satellite", "satellites", "sat", "satelliteid", "satid", "node", *NAMES, "id"),
    "domain": ("domain", "domains", "domainid", "cluster", "partition", "group"),
    "name": NAMES,
}
REQUIRED = ("satellite", "domain")
# Spreadsheets and pandas write a whole number as 7.0 too. 1.000 may be a thousand.
WHOLE = re.compile(r"([+-]?\d{1,18})(?:[.,]0{1,2})?", re.ASCII)
NAMES_SHOWN = 3

Label = int | str


def read_partition(path: Path, constellation: Constellation) -> IntArray:
    """The domain of each satellite. Domains are numbered by shell, and then by their labels."""
    source = open_source(path, FORMS)
    if isinstance(source, Decoded):
        source = [sheet_from_text(source.text, path, source.notes)]
    required = {column: HEADINGS[column] for column in REQUIRED}
    labels = read_sheet(source, required, lambda table: _labels(table, constellation))
    shells = dict(zip(labels, constellation.shell.tolist(), strict=True))
    order = sorted(shells, key=lambda label: (shells[label], isinstance(label, str), label))
    number = {label: at for at, label in enumerate(order)}
    domains = np.array([number[label] for label in labels], dtype=np.int64)
    if fault := _fault_in(domains, order, constellation):
        raise InputError(f"{path}: {fault}")
    return domains


def widest_hops(domains: IntArray, constellation: Constellation) -> int:
    """Between the two domains of a shell that are farthest apart."""
    joined = DomainGraph(domains, constellation.links).edge_between != NONE
    hops = shortest_path(sparse.csr_array(joined), unweighted=True)
    return int(hops[np.isfinite(hops)].max())


def _labels(table: Sheet, constellation: Constellation) -> list[Label]:
    records = _records(table, constellation.satellites)
    finder = _Satellites(table, constellation, records)
    lines: dict[int, int] = {}
    labels: dict[int, Label] = {}
    for line, cells in records:
        for cell in cells.values():
            table.check_saved(line, cell)
        satellite = finder.find(line, cells)
        title = _titles([satellite], constellation)
        if satellite in lines:
            raise table.mistake(
                line, f"{title} is on {table.row_word} {lines[satellite]} too. Keep one of the two."
            )
        if not cells["domain"]:
            raise table.mistake(line, f"{title} has no domain. Give it one.")
        lines[satellite], labels[satellite] = line, _label(cells["domain"])
    if missing := [at for at in range(constellation.satellites) if at not in labels]:
        raise InputError(
            f"{table.path} has no row for {_titles(missing, constellation)}. Give each of the "
            f"{constellation.satellites:,} satellites a domain."
        )
    return [labels[at] for at in range(constellation.satellites)]


def _records(table: Sheet, satellites: int) -> list[Record]:
    """Past one row for each satellite, the next is enough to show the mistake."""
    columns = find_columns(table, HEADINGS, REQUIRED)
    if columns is None:
        line, cells = next(table.rows(), (1, []))
        if len(cells) != len(REQUIRED):
            raise table.mistake(line, f"found no header. {FORMS}")
        columns = Columns(table, {"satellite": 0, "domain": 1}, line, len(REQUIRED))
    return [record for _, record in zip(range(satellites + 1), columns.records(), strict=False)]


class _Satellites:
    """Finds the satellite that a row means."""

    def __init__(self, table: Sheet, constellation: Constellation, records: list[Record]) -> None:
        self._table, self._constellation = table, constellation
        self._named: dict[str, list[int]] = defaultdict(list)
        for number, name in enumerate(constellation.names):
            self._named[_name_key(name)].append(number)
        # Satellites without names are called by their catalogue numbers.
        self._are_names = all(self._called(cells["satellite"]) for _, cells in records)

    def find(self, line: int, cells: dict[str, str]) -> int:
        cell, count = cells["satellite"], self._constellation.satellites
        number = _label(cell)
        if not self._are_names and isinstance(number, int) and 0 <= number < count:
            if (called := self._called(cells.get("name", ""))) and number not in called:
                raise self._table.mistake(
                    line,
                    f"{quoted(cells['name'])} is satellite {called[0]} here, and not {number}. "
                    "Remove the column of numbers, or that of names.",
                )
            return number
        if len(called := self._called(cell)) != 1:
            raise self._table.mistake(line, self._why_unknown(cell, called))
        return called[0]

    def _called(self, name: str) -> list[int]:
        return self._named.get(_name_key(name), [])

    def _why_unknown(self, cell: str, called: list[int]) -> str:
        names = self._constellation.names
        if called:
            return f"{len(called)} satellites are named {quoted(cell)}. Give their numbers."
        for name, reason in self._constellation.left_out:
            if _name_key(name) == _name_key(cell):
                return f"{quoted(cell)} is left out of the network ({reason}). Remove its row."
        hint = suggestion(cell, names) if isinstance(_label(cell), str) else ""
        return (
            f"there is no satellite {quoted(cell)}.{hint} Give a number from 0 to "
            f"{len(names) - 1}, or a name such as {names[0]!r}."
        )


def _fault_in(domains: IntArray, labels: list[Label], constellation: Constellation) -> str | None:
    if len(labels) == 1:
        return "all satellites are in one domain, which leaves nothing to route. Give at least 2."
    if len(labels) > MAX_DOMAINS:
        return f"it has {len(labels):,} domains, and the limit is {MAX_DOMAINS:,}. Join some."
    a, b = constellation.links[np.equal(*domains[constellation.links.T])].T
    inner = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(len(domains),) * 2)
    _, piece = connected_components(inner, directed=False)
    for domain, label in enumerate(labels):
        members, title = np.flatnonzero(domains == domain), f"domain {quoted(str(label))}"
        if len(shells := np.unique(constellation.shell[members])) > 1:
            return (
                f"{title} has satellites of shells {shells[0]} and {shells[1]}, which no link "
                "joins. Give each shell domains of its own."
            )
        largest = np.bincount(piece[members]).argmax()
        if apart := members[piece[members] != largest].tolist():
            return (
                f"{title} is not connected: its own links do not join "
                f"{_titles(apart, constellation)} to the rest. Move them to another domain."
            )
    for shell, own in enumerate(constellation.shell_slices):
        if not np.ptp(domains[own]):
            return f"shell {shell} is a single domain. Give each shell at least 2."
    return None


def _label(cell: str) -> Label:
    return int(whole[1]) if (whole := WHOLE.fullmatch(cell)) else cell


def _name_key(name: str) -> str:
    return str(_label(" ".join(printable(name).casefold().split())))


def _titles(satellites: list[int], constellation: Constellation) -> str:
    shown = ", ".join(f"{at} ({constellation.names[at]})" for at in satellites[:NAMES_SHOWN])
    more = len(satellites) - NAMES_SHOWN
    return f"satellite{'s' * (len(satellites) > 1)} {shown}" + f" and {more:,} more" * (more > 0)
