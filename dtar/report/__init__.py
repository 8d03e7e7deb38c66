"""The HTML report: one file that works offline."""

from dtar.runs.files import write_bytes
from dtar.runs.folder import RunFolder


def write_report(folder: RunFolder) -> None:
    """Writes `report.html` from the stages that are done."""
    # The page needs pandas, SciPy and Plotly, which a command that writes none should not wait for.
    from dtar.report.page import render_page

    # A folder's name may hold bytes that are no text.
    write_bytes(folder.path / "report.html", render_page(folder).encode(errors="replace"))
