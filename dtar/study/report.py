"""Writes `tables/`, `figures/` and `report.html`, and the same results for a terminal."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dtar.catalogue.routers import distinct_colours
from dtar.report.parts import page_environment
from dtar.results.statistics import Verdict
from dtar.results.table import Cell, Table, Words
from dtar.results.writers.csv import as_csv
from dtar.results.writers.latex import as_latex
from dtar.results.writers.markdown import as_markdown
from dtar.results.writers.terminal import as_lines, paragraph, with_knowledge
from dtar.runs.layout import REPORT
from dtar.runs.transaction import replace_all
from dtar.study.figures import Drawing

FORMATS = {"csv": as_csv, "tex": as_latex, "md": as_markdown}


class Report(NamedTuple):
    title: str
    answer: Sequence[str]
    """Paragraphs."""
    leading: Sequence[Table]
    """The tables that stand before the figures."""
    drawings: Sequence[Drawing] = ()
    further: Sequence[Table] = ()
    missing: Sequence[str] = ()
    """The work that is not done."""
    small_print: str = ""

    def write(self, path: Path, printed: Sequence[Table]) -> str:
        """Returns the answer and the `printed` tables as text."""
        files = {REPORT: self.page().encode(errors="replace")}
        for table in (table for table in (*self.leading, *self.further) if table.rows):
            for suffix, formatted in FORMATS.items():
                files[f"tables/{table.name}.{suffix}"] = formatted(table).encode(errors="replace")
        for name, _, contents in self.drawings:
            files |= {f"figures/{name}.{suffix}": contents[suffix] for suffix in contents}
        replace_all(path, files)
        blocks = [paragraph(text) for text in self.answer if text]
        for table in (table for table in printed if table.rows):
            lines = with_knowledge(table) if "knows" in table.headings else as_lines(table)
            blocks += [paragraph(f"{table.title}. {table.caption}"), lines]
        return "\n\n".join([*map("\n".join, blocks), f"Report: {path / REPORT}"])

    @distinct_colours()
    def page(self) -> str:
        """One HTML file that needs no other, and runs no script."""
        pages = page_environment(Path(__file__).parent / "templates")
        pages.filters["with_verdicts_marked"] = _with_verdicts_marked
        return pages.get_template("study.html").render(self._asdict())


def _with_verdicts_marked(table: Table) -> Table:
    def marked(cell: Cell) -> Cell:
        return Words(cell, style=cell.name.lower()) if isinstance(cell, Verdict) else cell

    return table._replace(rows=[{h: marked(row[h]) for h in row} for row in table.rows])
