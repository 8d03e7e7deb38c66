import csv
import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.errors import InputError
from dtar.io.delimited import split_rows


def split(text, separator=","):
    """The cells by line, and the lines with a stray quotation mark."""
    strays = []
    return dict(
        split_rows(
            text.removesuffix("\n").split("\n") if text else [],
            separator,
            Path("table.csv"),
            strays.append,
        )
    ), strays


@pytest.mark.parametrize(
    ("first", "second"),
    [('"Old" A', "B"), ('"A', "B"), ('"A', '"B'), ('"A', 'B"'), ('"', "B")],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_stray_mark_is_text_and_swallows_no_row(first, second, separator):
    rows = [[first, "1", "2"], ["between", "3", "4"], [second, "5", "6"]]
    found, strays = split("".join(separator.join(row) + "\n" for row in rows), separator)
    assert found == dict(enumerate(rows, 1))
    assert strays[0] == 1


def test_the_other_cells_of_such_a_row_may_be_quoted():
    assert split('"Old" A,"B, ""C""",1')[0] == {1: ['"Old" A', 'B, "C"', "1"]}


def test_a_cell_may_still_hold_lines_and_separators():
    text = 'A,1,2,"Floor 3\n12, High Street, Town, Land"\nB,3,4,\n'
    rows = {1: ["A", "1", "2", "Floor 3\n12, High Street, Town, Land"], 3: ["B", "3", "4", ""]}
    assert split(text) == (rows, [])


@given(st.lists(st.lists(st.text('ab",;\n', max_size=5), min_size=3, max_size=3), max_size=4))
def test_what_a_csv_writer_wrote_is_read_back(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    found, strays = split(text.getvalue())
    assert (list(found.values()), strays) == (rows, [])


def test_marks_that_each_swallow_all_the_rest_are_refused():
    with pytest.raises(InputError, match="line 4: a cell does not end"):
        split('a","b\n' * 1000)
