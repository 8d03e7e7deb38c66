import struct
from datetime import date

import pytest

from dtar.errors import InputError
from dtar.io.binary import excel
from dtar.io.sources import open_source
from tests.support.place_files import with_sheet, workbook, zipped


@pytest.fixture
def sheet(tmp_path):
    def first_sheet(data):
        (tmp_path / "book").write_bytes(data)
        table = open_source(tmp_path / "book", "Forms.")[0]
        return table, dict(table.rows())

    return first_sheet


def test_cells_become_text_and_keep_their_rows(sheet):
    _, rows = sheet(workbook(a=[[], [None, " A ", 7.0, 2.5, None, date(2026, 1, 2)]]))
    assert rows == {2: ["A", "7", "2.5", "", "2026-01-02 00:00:00"]}


def test_a_stored_number_is_not_read_by_the_decimal_mark_of_the_text(sheet):
    table, rows = sheet(workbook(a=[[1.234, "2,5"]]))
    assert [table.number(1, "it", cell) for cell in rows[1]] == [1.234, 2.5]


def test_a_formula_gives_its_saved_value_even_past_the_stated_size(sheet):
    assert sheet(with_sheet(b'<row r="3"><c r="B3"><f>1+1</f><v>2</v></c></row>'))[1] == {3: ["2"]}


def test_a_formula_whose_saved_value_is_empty_is_blank(sheet):
    row = b'<row><c t="str"><f>""</f><v></v></c><c><v>2</v></c><c><f>1+2</f></c></row>'
    table, rows = sheet(with_sheet(b"<row><c><v>1</v></c></row>" + row))
    assert (rows[2], table.formulas) == (["", "2", "=1+2"], {"=1+2"})


def test_a_small_workbook_that_unpacks_to_a_huge_one_is_refused(sheet):
    data = with_sheet(b"<row/>" * 2**21)
    assert len(data) < 50_000
    with pytest.raises(InputError, match=r"unpacks to 12,5\d\d,\d{3} bytes, past the limit"):
        sheet(data)


def test_a_file_that_understates_its_size_is_refused(sheet):
    data = zipped({"a.csv": b"1" * 5_000_000})
    with pytest.raises(InputError, match="damaged"):
        sheet(data.replace(struct.pack("<I", 5_000_000), struct.pack("<I", 50)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_sheet(b'<row r="999999999"><c><v>1</v></c></row>'), "limit of 1,000 rows"),
        (with_sheet(b'<row><c r="XFD1"><v>1</v></c></row>' * 9), "limit of .* 100,000 cells"),
        (with_sheet(b"", b'<!DOCTYPE a [<!ENTITY b "c">]>'), "declares XML entities"),
        (with_sheet(b"<row><c><v>x</v></c></row>"), "workbook is damaged"),
        (workbook(a=[[1]])[:-30], "damaged, cut short"),
        (
            zipped({"a.csv": "", "b.csv": ""}),
            "holds 'a.csv', 'b.csv'. Give one file of data. Forms",
        ),
        (zipped({"mimetype": "", "content.xml": ""}), "OpenDocument file. Save it as .xlsx"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_a_bad_archive_is_refused_with_its_cause(sheet, monkeypatch, data, message):
    monkeypatch.setattr(excel, "MAX_ROWS", 1000)
    monkeypatch.setattr(excel, "MAX_CELLS", 100_000)
    with pytest.raises(InputError, match=message):
        sheet(data)
