"""Tables and paragraphs as lines of plain text."""

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from dtar.progress import escaped
from dtar.results.metrics import UNKNOWN, Metric

if TYPE_CHECKING:
    from dtar.results.statistics import Estimate

NARROWEST, WIDEST = 80, 100
GAP = "  "


def page_width() -> int:
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else WIDEST
    return min(max(columns, NARROWEST), WIDEST)


def paragraph(text: str) -> list[str]:
    """Keys, names and paths stay whole."""
    return textwrap.wrap(
        escaped(text), page_width(), break_long_words=False, break_on_hyphens=False
    )


def mean_cell(metric: Metric, estimate: "Estimate") -> str:
    """The mean ± half its interval, where there is one."""
    mean, low, high = estimate
    reach = f" ±{metric.scale * (high - low) / 2:.{metric.digits}f}" if low < high else ""
    return metric.shown(mean) + reach


def table(
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    groups: Mapping[int, str] | None = None,
    ends_in_words: bool = False,
) -> list[str]:
    """The first column holds names, and the others figures.

    Args:
        headings: One for each column.
        rows: The cells. No figure is ever cut short.
        groups: Titles above the headings, each by the first of its columns.
        ends_in_words: The last column is text, which wraps to fit the page.
    """
    cells = [[escaped(cell.replace(UNKNOWN, "-")) for cell in row] for row in (headings, *rows)]
    figures = len(headings) - ends_in_words
    widths = [max(len(row[column]) for row in cells) for column in range(figures)]
    starts = sorted(groups or {})
    for first, end in zip_longest(starts, starts[1:], fillvalue=figures):
        spanned = sum(widths[first:end]) + end - first - 1
        widths[first] += max(len((groups or {})[first]) - spanned, 0)
    gaps = [" " if starts and at not in starts else GAP for at in range(figures)]

    def line(row: Sequence[str]) -> str:
        rest = (gaps[at] + row[at].rjust(widths[at]) for at in range(1, figures))
        return row[0].ljust(widths[0]) + "".join(rest)

    lines, indent = [], len(line(cells[0]) + GAP)
    for row in cells:
        room = max(page_width() - indent, 12)
        first_words, *more = (textwrap.wrap(row[-1], room) if ends_in_words else []) or [""]
        lines += [(line(row) + GAP + first_words).rstrip(), *(" " * indent + text for text in more)]
    lines.insert(1, "-" * max(map(len, lines)))
    titles = ""
    for first, title in sorted((groups or {}).items()):
        titles = titles.ljust(sum(widths[:first]) + len("".join(gaps[1 : first + 1]))) + title
    return [titles, *lines] if titles else lines
