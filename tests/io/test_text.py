import codecs
import gzip
import lzma
import subprocess
import sys
import unicodedata
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dtar.errors import InputError
from dtar.io.text import decode, read_text

TEXT = "name,lat\nSão Paulo,-23.5\nZürich,47.4\n"
PATH = Path("cities.csv")


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        unicodedata.normalize("NFD", TEXT).encode(),
        TEXT.replace("Z", "\ufeffZ").encode(),
    ],
)
def test_each_way_of_saving_gives_the_same_text(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    assert read_text(tmp_path / "file") == TEXT


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        ("Besançon Malmö Ålesund Córdoba Düsseldorf", "cp1252"),
        ("Москва Новосибирск Екатеринбург Казань", "cp1251"),
        ("Łódź Wrocław Białystok Częstochowa Gdańsk", "cp1250"),
        ("Plzeň Ostrava Třebíč Děčín Havířov Přerov", "cp1250"),
        ("Győr Pécs Hódmezővásárhely Gödöllő Kőszeg", "cp1250"),
        ("İstanbul Eskişehir Diyarbak\u0131r Muğla Şanl\u0131urfa", "cp1254"),
        ("Klaipėda Šiauliai Panevėžys Marijampolė Kėdainiai", "cp1257"),
        ("12.1°S 59.9°N 77.0°W", "cp1252"),
        ("東京 大阪 さいたま 名古屋 つくば", "cp932"),
        ("北京 上海 广州 深圳 天津 重庆", "gb18030"),
    ],
)
def test_a_code_page_is_found_and_named(names, code_page):
    text = "".join(f"{name},1.5,2.5\n" for name in names.split())
    decoded = decode(text.encode(code_page), PATH)
    assert decoded.text == text
    assert code_page in decoded.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_accent_far_down_a_file_is_read(encoding):
    text = "London,1,2\n" * 30_000 + TEXT
    assert decode(text.encode(encoding), PATH).text == text


@pytest.mark.parametrize("data", [b"a,1\n", b"a,1\n\x1a", b"\x1b[1ma\x1b[0m,1\n", TEXT.encode()])
def test_ascii_and_utf8_get_no_note(data):
    assert decode(data, PATH).notes == ()


def test_xml_is_read_in_the_encoding_that_it_declares():
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Plzeň</a>'
    assert decode(text.encode("iso-8859-2"), PATH).text == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\n\n<!DOCTYPE html>\n<html>404</html>", "line 3: this is an HTML page"),
        (b'<?xml version="1.0"?>\n<html lang="en">', "line 2: this is an HTML page"),
        (gzip.compress(b"a,b", mtime=0), "line 1: .* gzip"),
        (lzma.compress(b"a,b"), "line 1: this is not text"),
        (b"PK\x03\x04", "line 1: this is a workbook"),
        (TEXT.encode("utf-16")[:-1], "line 3: this is not text, or it breaks off"),
    ],
)
def test_what_is_not_a_data_file_is_named(data, message):
    with pytest.raises(InputError, match=f"cities.csv, {message}"):
        decode(data, PATH)


def test_a_missing_file_a_folder_and_a_large_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with (tmp_path / "large").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="limit of 1,073,741,824 bytes"):
        read_text(tmp_path / "large")


def test_importing_it_loads_no_heavy_library():
    check = "import sys, dtar.io.text; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


@settings(derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=80))
def test_any_bytes_give_text_or_a_clear_error(data):
    with suppress(InputError):
        assert b"\r" not in decode(data, PATH).text.encode()
