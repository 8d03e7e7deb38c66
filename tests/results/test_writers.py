import io
import os
import re
import sys

import pandas as pd
import pytest

from dtar.results.metrics import CARRIED_SHARE, HOPS, PATH_DELAY
from dtar.results.statistics import Estimate
from dtar.results.table import Number, RouterName, Table, Words
from dtar.results.writers.csv import as_csv
from dtar.results.writers.html import as_html
from dtar.results.writers.latex import as_latex
from dtar.results.writers.markdown import as_markdown
from dtar.results.writers.terminal import as_lines
from dtar.study.report import Report


def table_of(name):
    gap = Number(Estimate(-1.5, -2.0, -1.0), 1, signed=True)
    return Table([{"router": name, "gap %": gap}], "names", "Names", "A caption.")


@pytest.fixture
def terminal(monkeypatch):
    def of(columns, encoding="utf-8"):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        stream.isatty = lambda: True
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setitem(os.environ, "COLUMNS", str(columns))

    return of


def test_a_pipe_gets_aligned_plain_text_with_each_interval_under_its_mean(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "10")
    share = Number.of(CARRIED_SHARE, Estimate(0.98, 0.95, 1.01))
    rows = [
        {"router": "東京", CARRIED_SHARE: share},
        {"router": "optimum", CARRIED_SHARE: Number.of(CARRIED_SHARE, float("nan"))},
    ]
    assert as_lines(Table(rows)) == [
        "router    carried %",
        "-------------------",
        "東京           98.0",
        "         95.0-100.0",
        "optimum           -",
    ]


def test_an_ascii_terminal_gets_a_name_as_text_and_its_columns_aligned(terminal):
    terminal(100, "ascii")
    head, _, row, interval = as_lines(table_of("[red]ġ[/]:smile:\x1b[2J"))
    assert row.split() == [r"[red]\u0121[/]:smile:\x1b[2J", "-1.5"]
    assert interval.strip() == "-2.0 to -1.0"
    assert len(head) == len(row) == len(interval)


@pytest.mark.parametrize("columns", [1, 30, 50, 80])
@pytest.mark.parametrize("name", ["flat", "W" * 120])
def test_a_narrow_terminal_wraps_cells_and_cuts_no_word(terminal, columns, name):
    terminal(columns)
    delay = Number.of(PATH_DELAY, Estimate(1234.5, 1111.1, 1357.9))
    table = Table([{"router": name, PATH_DELAY: delay, "knows": "every link's load, live"}])
    lines = as_lines(table)
    words = f"{name} 1,234.5 1,111.1 1,357.9 every link's load, live path delay ms"
    assert set(words.split()) <= set(" ".join(lines).split())
    if name == "flat" and columns >= 30:
        assert max(map(len, lines)) <= columns


def test_a_board_draws_a_share_against_the_whole_and_the_rest_against_their_most():
    def row(name, share, hops):
        cells = {CARRIED_SHARE: Number.of(CARRIED_SHARE, share), HOPS: Number.of(HOPS, hops)}
        return {"router": RouterName(name)} | cells

    rows = [row("a", Estimate(0.5, 0.4, 1.2), 4), row("b", 0.2, 1), row("c", 0, float("nan"))]
    page = as_html(Table(rows), "board")
    assert re.findall(r"--mean:([\d.]+)%", page) == [
        "50.0",
        "100.0",
        "20.0",
        "25.0",
        "0.0",
    ]
    assert re.findall(r'ranged"\s+style="[^;]+;([^"]+)', page) == ["--low:40.0%;--reach:60.0%"]


def test_html_keeps_a_name_as_text_wherever_it_stands():
    name = '"><img src=x>'
    row = {name: RouterName(name, name), RouterName(name): Words(name, name), f"{name}!": name}
    assert "<img" not in as_html(Table([row]), "board") + as_html(Table([row]))


def test_csv_keeps_numbers_as_numbers_and_lets_no_name_be_a_formula():
    read = pd.read_csv(io.StringIO(as_csv(table_of('=SUM(1,"2")'))))
    assert read.to_dict("records") == [
        {"router": '\'=SUM(1,"2")', "gap %": -1.5, "gap % low": -2.0, "gap % high": -1.0}
    ]


def test_latex_spells_out_every_special_character():
    text = as_latex(table_of(r"[a]\input{b_c}&5%"))
    assert r"{[}a]\textbackslash{}input\{b\_c\}\&5\% & $-$1.5 {[}$-$2.0, $-$1.0] \\" in text
    assert r"router & gap \% \\" in text
    assert text.isascii()


def test_markdown_keeps_a_name_in_its_cell():
    row = as_markdown(table_of("a|<b>\n[c](d) _e_ f_g")).splitlines()[-1]
    assert row == r"| a\|\<b\> [c\](d) \_e\_ f_g | −1.5 [−2.0, −1.0] |"


def test_the_report_shows_markup_in_names_and_keys_as_text():
    name = "<script>alert(1)</script>"
    page = Report("", [name], [table_of(name)], missing=[name]).page()
    assert "<script" not in page
    assert page.count("&lt;script&gt;alert(1)") == 3
