"""The frame, the styles and the macros that every report is made of."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from dtar.catalogue.routers import router_row
from dtar.results import wording
from dtar.results.table import Table
from dtar.results.writers.csv import as_csv
from dtar.results.writers.html import as_html, router_label
from dtar.results.writers.latex import as_latex

TEMPLATES = Path(__file__).parent / "templates"
MEDIA_TYPES = {
    "csv": "text/csv",
    "tex": "application/x-tex",
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
}


def page_environment(*own_templates: Path) -> Environment:
    """A page extends `frame.html`, and imports from `macros.html`."""
    environment = Environment(
        loader=FileSystemLoader([*own_templates, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        as_html=as_html,
        counted=wording.counted,
        data_address=_data_address,
        display_name=wording.display_name,
        percent=lambda share, digits=1: f"{share:.{digits}%}",
        row=router_row,
        span=wording.span,
    )
    environment.globals.update(
        router=router_label,
        table_files=_table_files,
        verbatim=lambda file: (TEMPLATES / file).read_text(encoding="utf-8"),
    )
    return environment


def _table_files(table: Table, title: str) -> dict[str, bytes]:
    titled = table._replace(title=title)
    texts = {"csv": as_csv(titled), "tex": as_latex(titled)}
    return {suffix: text.encode(errors="replace") for suffix, text in texts.items()}


def _data_address(content: bytes, suffix: str) -> str:
    return f"data:{MEDIA_TYPES[suffix]};base64,{base64.b64encode(content).decode()}"
