import io

import pandas as pd

from dtar.reproduce.analysis.cells import Number, Table
from dtar.reproduce.analysis.formats import as_csv, as_latex, as_markdown
from dtar.reproduce.analysis.outputs import report_page
from dtar.results.statistics import Estimate


def table_of(name):
    gap = Number(Estimate(-1.5, -2.0, -1.0), 1, signed=True)
    return Table("names", "Names", "A caption.", [{"router": name, "gap %": gap}])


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
    facts = {"jobs": 1, "episodes": 1, "versions": {}, "missing": [name], "overrides": {"a": name}}
    page = report_page([table_of(name)], [], **facts)
    assert "<script" not in page
    assert page.count("&lt;script&gt;alert(1)") == 3
