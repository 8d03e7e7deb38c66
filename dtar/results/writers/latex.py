"""A table as LaTeX."""

from dtar.results.table import Cell, Table, text_of

ESCAPES = str.maketrans(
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
        "–": "--",
    }
)
LONGEST_UNWRAPPED = 40


def as_latex(table: Table) -> str:
    """A `longtable`, which also needs the package `booktabs`."""
    layout = "".join(_column(table, heading) for heading in table.headings)
    head, *body = (" & ".join(map(_escaped, cells)) + r" \\" for cells in table.as_text())
    lines = [
        rf"\begin{{longtable}}{{{layout}}}",
        rf"\caption{{{_escaped(f'{table.title}. {table.caption}')}}} \\",
        *(r"\toprule", head, r"\midrule", r"\endfirsthead"),
        *(r"\toprule", head, r"\midrule", r"\endhead"),
        *body,
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return text.translate(ESCAPES)


def _column(table: Table, heading: Cell) -> str:
    if table.is_numeric(heading):
        return "r"
    longest = max(len(text_of(cell)) for cell in table.column(heading))
    return r"p{0.3\linewidth}" if longest > LONGEST_UNWRAPPED else "l"
