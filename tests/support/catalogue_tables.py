"""`python -m tests.support.catalogue_tables` writes the docs' tables from `dtar/catalogue`."""

import re
from pathlib import Path

from dtar.catalogue.routers import ROUTERS
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.results.metrics import METRICS

PAGES = sorted((Path(__file__).parents[2] / "docs").glob("*.md"))
MARK = re.compile(
    r"^(<!-- (.+): written by `python -m tests.support.catalogue_tables`. -->\n)(?:\n(?:\|.*\n)+)?",
    re.MULTILINE,
)


def rows_of(subject):
    """`subject` is `routers`, `scenarios`, or the name of a run's table for its metrics."""
    if subject == "routers":
        rows = [(row.name, row.knows, row.meaning) for row in ROUTERS.values()]
        return ("Router", "Knows", "Meaning"), rows
    if subject == "scenarios":
        rows = [(row.name, row.meaning.format(**dict(Config()))) for row in SCENARIOS.values()]
        return ("Scenario", "Meaning, with the default keys"), rows
    rows = [
        (row.column, "share" if row.unit == "%" else row.unit, row.meaning)
        for row in METRICS.values()
        if subject in row.tables
    ]
    return ("Metric", "Unit", "Meaning"), rows


def table(subject):
    headings, rows = rows_of(subject)
    lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
    lines += [f"| `{name}` | {' | '.join(rest)} |" for name, *rest in rows]
    return "\n".join(lines) + "\n"


def expected_page(page):
    return MARK.sub(lambda mark: f"{mark[1]}\n{table(mark[2])}", page.read_text())


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(expected_page(page))
