"""A table as Markdown."""

import re

from dtar.results.table import Table

# An underscore inside a word is no markup, and neither is a bracket with no link after it.
MARKUP = re.compile(r"[\\`*|<>&~$]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[])")


def as_markdown(table: Table) -> str:
    head, *body = ([_escaped(cell) for cell in cells] for cells in table.as_text())
    rule = ["--:" if table.is_numeric(heading) else "---" for heading in table.headings]
    lines = [f"| {' | '.join(cells)} |" for cells in (head, rule, *body)]
    return "\n".join([_escaped(table.caption), "", *lines]) + "\n"


def _escaped(text: str) -> str:
    return MARKUP.sub(r"\\\g<0>", text)
