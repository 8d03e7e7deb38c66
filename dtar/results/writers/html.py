"""A table as HTML. The page that shows it has the styles."""

import math

import numpy as np
from jinja2 import Environment, StrictUndefined

from dtar.catalogue.routers import router_row
from dtar.results.metrics import Metric
from dtar.results.table import Cell, Number, RouterName, Table, Words, text_of
from dtar.results.wording import display_name

MACROS = """
{% macro router(name) -%}
<span class="router"><i class="{{ 'diamond' if name == 'dtar' }}"
  style="background:{{ colour(name) }}"></i>{{ display_name(name) }}</span>
{%- endmacro %}

{% macro content(cell) -%}
{% if cell is a(Metric) %}
{{ cell.label }}
  {%- if cell.unit %} <span class="unit">({{ cell.unit }})</span>{% endif %}
{% elif cell is a(RouterName) %}{{ router(cell.name) }}
{%- elif cell is a(Words) %}<span class="{{ cell.style }}">{{ cell.text }}</span>
{%- else %}{{ text_of(cell) }}{% endif %}
{% if cell is a((RouterName, Words)) and cell.note %} <small>{{ cell.note }}</small>{% endif %}
{%- endmacro %}

{% macro title(cell) -%}
{% if cell is a(Metric) %} title="{{ cell.meaning }}"{% endif %}
{%- endmacro %}

{% macro with_bar(number, column) %}
{{ number.mean }}
{% if number.is_known %}
{% set mean, low, high = bar(number, column) %}
<span class="bar{{ ' ranged' if number.interval() }}"
  style="--mean:{{ mean }}%;--low:{{ low }}%;--reach:{{ (high - low)|round(1) }}%"></span>
{%- if number.interval() %}<small>({{ number.interval() }})</small>{% endif %}
{% endif %}
{% endmacro %}

{% macro table(table, style, kinds) %}
{% set first = table.headings[0] %}
<table class="{{ style }}">
<thead><tr>
{% for heading in table.headings %}
<th scope="col" class="{{ kinds[heading] }}"{{ title(heading) }}>{{ content(heading) }}</th>
{% endfor %}
</tr></thead>
<tbody>
{% for row in table.rows %}
{% set named = row[first] %}
<tr{% if named is a(RouterName) %} class="{{ named.style }}"
  style="--colour:{{ colour(named.name) }}"{% endif %}>
<th scope="row"{{ title(named) }}>{{ content(named) }}</th>
{% for heading in table.headings[1:] %}
{% set cell = row[heading] %}
{% if "board" in style and cell is a(Number) %}
<td class="number">{{ with_bar(cell, table.column(heading)) }}</td>
{% else %}
<td class="{{ kinds[heading] }}">{{ content(cell) }}</td>
{% endif %}
{% endfor %}
</tr>
{% endfor %}
</tbody>
</table>
{% endmacro %}
"""


def as_html(table: Table, style: str = "") -> str:
    """`style` holds its CSS classes. With `board`, a figure has a bar and its interval below it."""
    kinds = {each: "number" if table.is_numeric(each) else "words" for each in table.headings}
    return _macros["table"](table, style, kinds)


def router_label(name: str) -> str:
    """Its name, behind a mark in its colour."""
    return _macros["router"](name)


def _bar(number: Number, column: list[Cell]) -> list[float]:
    """The mean and the interval's ends, in per cent of the whole or else of the column's most."""
    reached = np.nan_to_num([cell.value for cell in column if isinstance(cell, Number)]).max()
    full = number.most if math.isfinite(number.most) else reached or 1
    return (100 * np.nan_to_num(number.value) / full).round(1).tolist()


_environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
_environment.tests["a"] = isinstance
_environment.globals.update(
    {kind.__name__: kind for kind in (Metric, Number, RouterName, Words)},
    bar=_bar,
    colour=lambda name: router_row(name).colour,
    display_name=display_name,
    text_of=text_of,
)
_macros = vars(_environment.from_string(MACROS).module)
