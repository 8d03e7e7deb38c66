"""The HTML report."""

from html import escape

from dtar.runs.files import write_bytes
from dtar.runs.folder import RunFolder


def write_report(folder: RunFolder) -> None:
    """Writes `report.html` from the stages that are done."""
    front = folder.table("front").drop(columns="domains").to_html()
    write_bytes(folder.path / "report.html", f"<h1>{escape(folder.path.name)}</h1>{front}".encode())
