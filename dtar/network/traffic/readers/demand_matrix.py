"""Demand as a square matrix, from each row's site to each column's, with or without labels."""

from collections.abc import Sequence
from itertools import dropwhile, islice, zip_longest
from statistics import mode

from dtar.io.columns import MAX_TITLE_ROWS, is_comment, is_total, is_units
from dtar.io.numbers import is_number, parse_decimal
from dtar.io.sheet import Row, Sheet
from dtar.io.text import quoted
from dtar.network.traffic.cities import Demand
from dtar.network.traffic.readers.demand_entries import FORMS, DemandEntries

_BLANKS = ("", "-", "–")
_OTHER_FORM = "For a table of pairs, begin with the line source,destination,volume."


def read_matrix(table: Sheet, entries: DemandEntries) -> Demand:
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
        top = _sites([(first_line, label) for label in labels], table, entries)
        if len(labels) != size:
            raise table.mistake(
                first_line,
                f"a matrix must be square, and this has {len(labels)} labels above {size} rows. "
                + _OTHER_FORM,
            )
    if has_left:
        left = _sites([(row.line, row.cells[0]) for row in body], table, entries)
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


def check_not_pairs(table: Sheet, entries: DemandEntries) -> None:
    """Refuses rows of two ids and a number, since nothing says what that number is."""
    rows = [row for row in islice(table.rows(), MAX_TITLE_ROWS) if not is_comment(row)]
    rows = list(dropwhile(lambda row: len(row.cells) < 3, rows))
    cells, size = [row.cells for row in rows], len(entries.cities)
    if {len(row) for row in cells} not in ({3}, {4}):
        return
    if not all(all(map(is_number, row)) and (row[0] + row[1]).isdigit() for row in cells):
        return
    if {len(cells), len(cells[0])} <= {size, size + 1}:
        has_diagonal = any(parse_decimal(cells[-at][-at]) for at in range(1, size + 1))
        ids = entries.cities.ids or tuple(map(str, range(size)))
        if not has_diagonal or any(a == b or a not in ids or b not in ids for a, b, *_ in cells):
            return
    elif len(cells) == len(cells[0]):
        return
    raise table.mistake(
        rows[0].line,
        "these seem to be pairs of ids, but no header says what the numbers after them are. "
        "If they are volumes, begin with the line source,destination,volume.",
    )


def _matrix_rows(table: Sheet, entries: DemandEntries) -> list[Row]:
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
    if at := _column_of_names(rows):
        rows = [
            Row(line, cells[at : at + 1] + cells[:at] + cells[at + 1 :]) for line, cells in rows
        ]
    rows = rows[:-1] if is_total(rows[-1].cells[0]) and len(rows) > 2 else rows
    return _without_remarks(table, rows)


def _column_of_names(rows: list[Row]) -> int:
    """The labels of the rows need not stand first."""
    if len(rows[0].cells) not in (len(rows), len(rows) - 1):
        return 0
    columns = zip_longest(*(row.cells for row in rows[1:MAX_TITLE_ROWS]), fillvalue="")
    return next((at for at, cells in enumerate(columns) if _are_names(list(cells))), 0)


def _without_remarks(table: Sheet, rows: list[Row]) -> list[Row]:
    """Columns with no number, to the right of a square that has labels on both sides."""
    size = len(rows)
    headings, below = rows[0].cells[size:], [row.cells[size:] for row in rows[1:]]
    is_labelled = not is_number(rows[0].cells[0]) and all(len(row.cells) >= size for row in rows)
    if not headings or not is_labelled or any(is_number(cell) for row in below for cell in row):
        return rows
    table.notes["remarks"] = (
        f"Columns of {table.path.name} that were not read: {', '.join(map(quoted, headings[:12]))}."
    )
    return [Row(line, cells[:size]) for line, cells in rows]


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


def _sites(labels: list[tuple[int, str]], table: Sheet, entries: DemandEntries) -> list[int]:
    # In the order of the table of cities, even names that two cities share are clear.
    if tuple(label for _, label in labels) == entries.cities.names:
        return list(range(len(labels)))
    sites: dict[int, None] = {}
    for line, label in labels:
        site = entries.site(line, label)
        if site in sites:
            raise table.mistake(
                line, f"{entries.ends.name(site)!r} labels a matrix twice. Keep one. {_OTHER_FORM}"
            )
        sites[site] = None
    return list(sites)


def _add_row(
    table: Sheet, entries: DemandEntries, row: Row, source: int, destinations: Sequence[int]
) -> None:
    line, cells = row
    if len(cells) > len(destinations):
        raise table.mistake(
            line,
            f"a matrix must be square, and this row has {len(cells)} numbers, not "
            f"{len(destinations)}. {_OTHER_FORM}",
        )
    cells = cells + [""] * (len(destinations) - len(cells))
    ends = entries.ends
    for cell, destination in zip(cells, destinations, strict=True):
        is_idle = cell in _BLANKS and (
            source == destination or (ends.is_gateway(source) and ends.is_gateway(destination))
        )
        what = f"the demand to {ends.name(destination)}"
        volume = 0.0 if is_idle else table.number(line, what, cell)
        entries.add(line, source, destination, volume)
