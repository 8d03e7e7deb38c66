"""Demand as a square matrix, from each row's city to each column's, with or without labels."""

from collections.abc import Sequence
from itertools import dropwhile, islice
from statistics import mode

from dtar.io.columns import MAX_TITLE_ROWS, is_comment, is_total, is_units
from dtar.io.numbers import is_number
from dtar.io.table import Row, Table
from dtar.network.traffic.cities import Demand
from dtar.network.traffic.readers.demand_entries import FORMS, DemandEntries

_BLANKS = ("", "-", "–")
_OTHER_FORM = "For a table of pairs, begin with the line source,destination,volume."


def read_matrix(table: Table, entries: DemandEntries) -> Demand:
    rows = _matrix_rows(table, entries)
    first_line = rows[0].line
    has_top, has_left = _find_labels(rows, len(entries.cities))
    body = rows[1:] if has_top else rows
    size = len(body)
    top = left = None
    if has_top:
        labels = rows[0].cells
        # R writes no corner above the labels of the rows.
        if has_left and len(labels) >= max(len(row.cells) for row in body):
            labels = labels[1:]
        top = _cities([(first_line, label) for label in labels], table, entries)
        if len(labels) != size:
            raise table.mistake(
                first_line,
                f"a matrix must be square, and this has {len(labels)} labels above {size} rows. "
                + _OTHER_FORM,
            )
    if has_left:
        left = _cities([(row.line, row.cells[0]) for row in body], table, entries)
    if not (top or left) and size != len(entries.cities):
        raise table.mistake(
            first_line,
            f"this matrix has {size} rows and no labels, but there are {len(entries.cities)} "
            f"cities. Label its rows and columns, or set traffic.cities. {_OTHER_FORM} {FORMS}",
        )
    if not (top or left):
        table.notes["labels"] = (
            f"The matrix in {table.path.name} has no labels, and was taken to follow the order of "
            "the cities. To avoid the guess, label its rows and columns."
        )
    sources, destinations = left or top or range(size), top or left or range(size)
    for (line, cells), source in zip(body, sources, strict=True):
        _add_row(table, entries, Row(line, cells[has_left:]), source, destinations)
    return entries.demand(first_line, tuple(table.notes.values()))


def _matrix_rows(table: Table, entries: DemandEntries) -> list[Row]:
    """The rows without titles, comments and totals."""
    width = mode([len(row.cells) for row in islice(table.rows(), MAX_TITLE_ROWS)][::-1] or [0])

    def is_title(row: Row) -> bool:
        is_short = len(row.cells) < max(width - 1, 2)
        return is_short and not all(map(is_number, row.cells))

    entries.check_room(1, (width - 1) ** 2)
    rows, cells = [], 0
    for row in dropwhile(is_title, (row for row in table.rows() if not is_comment(row))):
        cells += len(row.cells) - 1
        entries.check_room(row.line, cells - width)
        rows.append(row)
    if len(rows) < 2 or not any(is_number(cell) for row in rows for cell in row.cells):
        raise table.mistake(
            rows[0].line if rows else 1, f"this is no matrix of demand. {_OTHER_FORM} {FORMS}"
        )
    if is_units(rows[1]) and len(rows) > 2:
        del rows[1]
    if is_total(rows[0].cells[-1]):
        rows = [Row(line, cells[:-1] or [""]) for line, cells in rows]
    if _has_labels_last(rows):
        rows = [Row(line, cells[-1:] + cells[:-1]) for line, cells in rows]
    return rows[:-1] if is_total(rows[-1].cells[0]) and len(rows) > 2 else rows


def _has_labels_last(rows: list[Row]) -> bool:
    first, last = ([row.cells[end] for row in rows[1:]] for end in (0, -1))
    return len(rows[0].cells) == len(rows) and _are_names(last) and not _are_names(first)


def _find_labels(rows: list[Row], cities: int) -> tuple[bool, bool]:
    """Whether the top row, and whether the left column, holds labels. Ids look like demand."""
    top, left = rows[0].cells, [row.cells[0] for row in rows[1:]]
    width = max(len(row.cells) for row in rows[:3])
    # With names on one side, a corner that is no number shows that the other side has ids.
    if _are_names(top[1:]):
        return True, _are_names(left) or (len(rows) == width and not top[0])
    if _are_names(left):
        return len(rows) == width and not is_number(top[0]), True
    if len(rows) != width:
        shape = len(rows), width
        return shape == (cities + 1, cities), shape == (cities, cities + 1)
    second_on_diagonal = "".join(rows[1].cells[1:2])
    is_blank_diagonal = top[0] in _BLANKS and second_on_diagonal in _BLANKS and width == cities
    has_corner = not is_number(top[0]) and not is_blank_diagonal
    same_labels = sorted(top[1:]) == sorted(left) and len(set(left)) == len(left)
    labelled = same_labels and (has_corner or width == cities + 1)
    return labelled, labelled


def _are_names(cells: list[str]) -> bool:
    return sum(cell not in _BLANKS and not is_number(cell) for cell in cells) > len(cells) / 2


def _cities(labels: list[tuple[int, str]], table: Table, entries: DemandEntries) -> list[int]:
    # In the order of the table of cities, even names that two cities share are clear.
    if tuple(label for _, label in labels) == entries.cities.names:
        return list(range(len(labels)))
    cities: dict[int, None] = {}
    for line, label in labels:
        city = entries.city(line, label)
        if city in cities:
            raise table.mistake(
                line,
                f"{entries.cities.names[city]!r} labels a matrix twice. Keep one. {_OTHER_FORM}",
            )
        cities[city] = None
    return list(cities)


def _add_row(
    table: Table, entries: DemandEntries, row: Row, source: int, destinations: Sequence[int]
) -> None:
    line, cells = row
    if len(cells) > len(destinations):
        raise table.mistake(
            line,
            f"a matrix must be square, and this row has {len(cells)} numbers, not "
            f"{len(destinations)}. {_OTHER_FORM}",
        )
    cells = cells + [""] * (len(destinations) - len(cells))
    for cell, destination in zip(cells, destinations, strict=True):
        what = f"the demand to {entries.cities.names[destination]}"
        is_blank_diagonal = source == destination and cell in _BLANKS
        volume = 0.0 if is_blank_diagonal else table.number(line, what, cell)
        entries.add(line, source, destination, volume)
