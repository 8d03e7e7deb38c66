"""Tables and paragraphs as lines of plain text."""

import shutil
import sys
import textwrap

import rich.table
from rich.box import Box
from rich.console import Console
from rich.text import Text

from dtar.progress import escaped
from dtar.results.metrics import PRICE_OF_KNOWLEDGE
from dtar.results.table import Cell, Number, Table, text_of
from dtar.results.wording import knows

WIDEST = 100
RULE_UNDER_HEADINGS = Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)
ASCII_DASHES = str.maketrans("–−", "--")


def page_width() -> int:
    return min(shutil.get_terminal_size().columns, WIDEST) if sys.stdout.isatty() else WIDEST


def paragraph(text: str) -> list[str]:
    """Keys, names and paths stay whole."""
    return textwrap.wrap(
        escaped(text), page_width(), break_long_words=False, break_on_hyphens=False
    )


def as_lines(table: Table) -> list[str]:
    """An interval stands under its mean. Cells wrap to fit the page, but no word is ever cut."""
    grid = rich.table.Table(
        box=RULE_UNDER_HEADINGS, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1)
    )
    console = Console(width=sys.maxsize, height=1, color_system=None)
    columns = [[_heading(each), *map(_cell, table.column(each))] for each in table.headings]
    for heading, texts in zip(table.headings, columns, strict=True):
        longest_word = max(console.measure(text).minimum for text in texts)
        grid.add_column(
            texts[0],
            justify="right" if table.is_numeric(heading) else "left",
            min_width=longest_word,
            no_wrap=longest_word == max(console.measure(text).maximum for text in texts),
        )
    for row in list(zip(*columns, strict=True))[1:]:
        grid.add_row(*row)
    console.width = max(page_width(), console.measure(grid).minimum)
    drawn = "".join(segment.text for segment in console.render(grid))
    return [line.rstrip() for line in drawn.splitlines()]


def with_knowledge(table: Table) -> list[str]:
    """A table of routers, and then a second one: what each knows, and the price of that."""
    names = [metric.heading for metric in PRICE_OF_KNOWLEDGE]
    price = [heading for heading in table.headings if text_of(heading) in names]
    told = Table([{"knows": knows(str(row["router"])), **row} for row in table.rows])
    parts = told.without(*price, "knows"), told.only("router", *price, "knows")
    return [*as_lines(parts[0]), "", *as_lines(parts[1])]


def _heading(heading: Cell) -> Text:
    return _text(heading if isinstance(heading, str) else text_of(heading))


def _cell(cell: Cell) -> Text:
    if isinstance(cell, Number):
        # Spaces take more room, but let an interval wrap on a narrow page.
        ends = cell.interval(" to " if cell.signed or page_width() < WIDEST else "-")
        return Text(f"{cell.mean}\n{ends}".strip().translate(ASCII_DASHES))
    return _text(text_of(cell))


def _text(text: str) -> Text:
    """A letter that the terminal lacks is spelt out here, to be measured as it is shown."""
    encoding = sys.stdout.encoding or "utf-8"
    return Text(escaped(text).encode(encoding, "backslashreplace").decode(encoding))
