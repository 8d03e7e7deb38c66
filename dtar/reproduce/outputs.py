"""Writes everything that is computed from the stored jobs."""

from collections.abc import Sequence

from dtar.reproduce.cells import Table
from dtar.reproduce.figures import draw_figures
from dtar.reproduce.folder import ReproductionFolder
from dtar.reproduce.formats import as_csv, as_latex, as_markdown
from dtar.reproduce.page import report_page
from dtar.reproduce.results import Results
from dtar.reproduce.tables import all_tables
from dtar.runs.files import write_bytes, write_table

RAW_TABLES = ("episodes", "link_episodes", "training", "bounds")
FORMATS = {"csv": as_csv, "tex": as_latex, "md": as_markdown}
PRINTED = ("verdicts", "goals")


def write_outputs(folder: ReproductionFolder, missing: Sequence[str]) -> str:
    """Returns the verdicts as text. `missing` names the planned jobs that are not done."""
    results, path = Results.stored_in(folder), folder.path
    for name in RAW_TABLES:
        write_table(path / f"{name}.parquet", getattr(results, name))
    tables = all_tables(results)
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


def _summary(table: Table) -> str:
    """In aligned columns, and without the measurements, which are too wide for a terminal."""
    headings = [heading for heading in table.headings if heading != "measured"]
    cells = [headings, *([str(row[heading]) for heading in headings] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)
    return "\n".join([f"{table.title}. {table.caption}", "", *lines, ""])
