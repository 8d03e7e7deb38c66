"""The report: one HTML file that needs no other, and runs no script."""

import base64
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from dtar.reproduce.cells import Table
from dtar.reproduce.figures import Drawing
from dtar.reproduce.formats import as_text, is_numeric
from dtar.reproduce.verdicts import Verdict

BEFORE_FIGURES = ("verdicts", "claims", "goals", "cost-to-go")
FOLDED = ("claims", "differences-", "costs")


def report_page(tables: Sequence[Table], drawings: Sequence[Drawing], **facts: Any) -> str:
    environment = Environment(
        loader=PackageLoader("dtar.reproduce"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["as_text"] = as_text
    environment.tests["verdict"] = lambda cell: isinstance(cell, Verdict)
    environment.tests["folded"] = lambda name: name.startswith(FOLDED)
    environment.tests["numeric_in"] = lambda heading, table: is_numeric(table, heading)
    figures = [
        (drawing.name, drawing.caption, base64.b64encode(drawing.files["svg"]).decode())
        for drawing in drawings
    ]
    template = environment.get_template("report.html")
    return template.render(tables=tables, figures=figures, leading=BEFORE_FIGURES, **facts)
