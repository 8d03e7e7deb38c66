"""A table as CSV, LaTeX and Markdown. In each, a name stays text and never becomes markup."""

import re

import pandas as pd

from dtar.reproduce.analysis.cells import Cell, Number, Table

# A spreadsheet runs a cell that begins with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "*": "{*}",
        "−": "$-$",
    }
)
# An underscore inside a word is no markup, and neither is a bracket with no link after it.
MARKDOWN_MARKUP = re.compile(r"[\\`*|<>&~$]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[])")
LONGEST_UNWRAPPED = 40


def as_csv(table: Table) -> str:
    """A number with an interval takes three columns."""
    columns: dict[str, list[object]] = {}
    for heading in table.headings:
        cells = [row[heading] for row in table.rows]
        if not any(isinstance(cell, Number) for cell in cells):
            columns[heading] = [_inert(cell) for cell in cells]
            continue
        values = [cell.value if isinstance(cell, Number) else [None] * 3 for cell in cells]
        for end, parts in zip(("", " low", " high"), zip(*values, strict=True), strict=True):
            if not end or pd.notna(list(parts)).any():
                columns[heading + end] = list(parts)
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.6g", lineterminator="\n")


def as_latex(table: Table) -> str:
    """A `longtable`, which also needs the package `booktabs`."""
    layout = "".join(_latex_column(table, heading) for heading in table.headings)
    head, *body = (" & ".join(map(_latex, cells)) + r" \\" for cells in _lines(table))
    lines = [
        rf"\begin{{longtable}}{{{layout}}}",
        rf"\caption{{{_latex(f'{table.title}. {table.caption}')}}} \\",
        *(r"\toprule", head, r"\midrule", r"\endfirsthead"),
        *(r"\toprule", head, r"\midrule", r"\endhead"),
        *body,
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "\n".join(lines) + "\n"


def as_markdown(table: Table) -> str:
    head, *body = ([_markdown(cell) for cell in cells] for cells in _lines(table))
    rule = ["--:" if is_numeric(table, heading) else "---" for heading in table.headings]
    lines = [f"| {' | '.join(cells)} |" for cells in (head, rule, *body)]
    return "\n".join([_markdown(table.caption), "", *lines]) + "\n"


def is_numeric(table: Table, heading: str) -> bool:
    return any(isinstance(row[heading], Number | int) for row in table.rows)


def as_text(cell: Cell) -> str:
    return f"{cell:,}" if isinstance(cell, int) else " ".join(str(cell).split())


def _lines(table: Table) -> list[list[str]]:
    body = ([as_text(row[heading]) for heading in table.headings] for row in table.rows)
    return [table.headings, *body]


def _inert(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def _latex(text: str) -> str:
    return text.translate(LATEX_ESCAPES)


def _latex_column(table: Table, heading: str) -> str:
    if is_numeric(table, heading):
        return "r"
    longest = max(len(as_text(row[heading])) for row in table.rows)
    return r"p{0.3\linewidth}" if longest > LONGEST_UNWRAPPED else "l"


def _markdown(text: str) -> str:
    return MARKDOWN_MARKUP.sub(r"\\\g<0>", text)
