"""A table as CSV."""

import pandas as pd

from dtar.results.table import Cell, Number, Table, text_of

# A spreadsheet runs a cell that begins with one of these.
FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(table: Table) -> str:
    """A number with an interval takes three columns."""
    columns: dict[str | int, list[object]] = {}
    for heading in table.headings:
        cells, name = table.column(heading), _inert(heading)
        if not any(isinstance(cell, Number) for cell in cells):
            columns[name] = [_inert(cell) for cell in cells]
            continue
        values = [cell.value if isinstance(cell, Number) else [None] * 3 for cell in cells]
        for end, parts in zip(("", " low", " high"), zip(*values, strict=True), strict=True):
            if not end or pd.notna(list(parts)).any():
                columns[f"{name}{end}"] = list(parts)
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.6g", lineterminator="\n")


def _inert(cell: Cell) -> str | int:
    if isinstance(cell, int):
        return cell
    text = text_of(cell)
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text
