"""Writes everything that is computed from the stored jobs."""

import base64
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from dtar.catalogue.routers import distinct_colours
from dtar.reproduce.analysis.figures import Drawing, draw_figures
from dtar.reproduce.analysis.link_tables import link_tables
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.analysis.tables import domain_tables
from dtar.reproduce.folder import ReproductionFolder
from dtar.results.statistics import Verdict
from dtar.results.table import Cell, Table, Words
from dtar.results.writers.csv import as_csv
from dtar.results.writers.html import as_html
from dtar.results.writers.latex import as_latex
from dtar.results.writers.markdown import as_markdown
from dtar.results.writers.terminal import as_lines, paragraph, with_knowledge
from dtar.runs.files import write_bytes, write_table

RAW_TABLES = ("episodes", "link_episodes", "training", "bounds", "throughput", "capacity")
FORMATS = {"csv": as_csv, "tex": as_latex, "md": as_markdown}
PRINTED = ("link-routers", "verdicts", "goals")
BEFORE_FIGURES = ("link-", "verdicts", "claims", "goals", "cost-to-go")
FOLDED = ("claims", "differences-", "costs")


@distinct_colours()
def write_outputs(folder: ReproductionFolder, missing: Sequence[str]) -> str:
    """Returns the verdicts as text. `missing` names the planned jobs that are not done."""
    results, path = Results.stored_in(folder), folder.path
    for name in RAW_TABLES:
        write_table(path / f"{name}.parquet", getattr(results, name))
    tables = [*link_tables(results), *domain_tables(results)]
    for table in tables:
        for suffix, formatted in FORMATS.items():
            write_bytes(path / "tables" / f"{table.name}.{suffix}", formatted(table).encode())
    drawings = draw_figures(results)
    for drawing in drawings:
        for suffix, content in drawing.files.items():
            write_bytes(path / "figures" / f"{drawing.name}.{suffix}", content)
    page = report_page(
        tables,
        drawings,
        jobs=len(results.jobs),
        missing=missing,
        episodes=results.config.evaluate.episodes,
        overrides=folder.setup.overrides,
        versions=folder.base.record["versions"],
    )
    write_bytes(path / "report.html", page.encode(errors="replace"))
    printed = [_summary(table) for table in tables if table.name in PRINTED]
    return "\n".join([*printed, f"Report: {path / 'report.html'}"])


def report_page(tables: Sequence[Table], drawings: Sequence[Drawing], **facts: Any) -> str:
    """One HTML file that needs no other, and runs no script."""
    environment = Environment(
        loader=PackageLoader("dtar.reproduce"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["as_html"] = lambda table: as_html(_with_verdicts_marked(table))
    environment.tests["folded"] = lambda name: name.startswith(FOLDED)
    environment.tests["leading"] = lambda name: name.startswith(BEFORE_FIGURES)
    figures = [
        (drawing.name, drawing.caption, base64.b64encode(drawing.files["svg"]).decode())
        for drawing in drawings
    ]
    template = environment.get_template("report.html")
    return template.render(tables=tables, figures=figures, **facts)


def _with_verdicts_marked(table: Table) -> Table:
    def marked(cell: Cell) -> Cell:
        return (
            Words(cell, style=f"verdict {cell.name.lower()}") if isinstance(cell, Verdict) else cell
        )

    return table._replace(rows=[{h: marked(cell) for h, cell in row.items()} for row in table.rows])


def _summary(table: Table) -> str:
    """Without the measurements, which are too wide for a terminal."""
    lines = (
        with_knowledge(table) if "knows" in table.headings else as_lines(table.without("measured"))
    )
    return "\n".join([*paragraph(f"{table.title}. {table.caption}"), "", *lines, ""])
