"""The one place where a user's file becomes text."""

import codecs
import re
import unicodedata
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dtar.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_DEPTH = 100

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a ZIP archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an old or locked Excel or Word document. Save it as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"\x00\x00\x27\x0a": "a shapefile. Export it as text",
    b"SQLite format 3\x00": "a GeoPackage or another SQLite database. Export it as text",
    b"\x93NUMPY": "a NumPy array. Write it as text, with numpy.savetxt",
    b"\x89HDF": "an HDF5 or NetCDF file. Export it as text",
    b"\x89PNG": "a picture. Give the data as a text file",
    b"%PDF-": "a PDF document. Give the data as a text file",
    b"PAR1": "a Parquet file, which is not read here. Give a text file",
}
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)), "gb18030"]
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_SAMPLE = 2**16

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding=["']([A-Za-z][\w-]{0,30})["']""")
_WEB_PAGE = re.compile(
    r"\s*+(?:<\?xml[^>]*>\s*+|<!--.*?-->\s*+)*+"
    r"(<(?:!doctype\s+html|html|head|body|title|h1|meta|script|div|center|p)[\s>])",
    re.IGNORECASE | re.DOTALL,
)
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}"  # a long run of accents
    r"|[\x80-\x9f]"  # a byte that cp1252 leaves unused
    r"|[a-z][À-Þ]"  # an accented capital inside a word
    r"|[ƒ†‡‰¡-¨¬®¯±³µ¶¹¼-¿][A-Za-zÀ-ÿ]|[A-Za-zÀ-ÿ][ƒ†‡‰¡-¨¬¯±³¶¹¼-¿]"  # a sign inside a word
)
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = re.compile(r"[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\ud800-\udfff]")


class Decoded(NamedTuple):
    text: str
    notes: tuple[str, ...]
    """Names the code page, where the file does not and one had to be chosen."""


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with "\\n" line ends."""
    return decode(read_bytes(path, max_bytes), path).text


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check the path.")
        if path.stat().st_size > max_bytes:
            raise InputError(
                f"{path}: larger than the limit of {max_bytes:,} bytes. Keep only what is needed."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def decode(data: bytes, path: Path) -> Decoded:
    """The text in the bytes of `path`, with composed accents and "\\n" line ends."""
    for start, advice in _NOT_TEXT.items():
        if data.startswith(start):
            raise mistake(path, 1, f"this is {advice}.")
    text, notes = _characters(data, path)
    # Files that were joined together hold byte-order marks in the middle.
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = unicodedata.normalize("NFC", text.replace("\r", "\n").rstrip("\x00\x1a"))
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    if page := _WEB_PAGE.match(text[:_SAMPLE]):
        raise mistake(
            path,
            line_at(text, page.start(1)),
            "this is an HTML page, not data; a failed download leaves one. "
            "Download the raw file again.",
        )
    return Decoded(text, notes)


def mistake(path: Path, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def printable(text: str) -> str:
    """A name or a cell on one line, trimmed, and without characters that cannot be seen."""
    if text.isprintable():
        return text.strip()
    return " ".join(_INVISIBLE.sub("", _COLOUR_CODE.sub("", text)).split())


def quoted(text: str) -> str:
    """The user's text for a message, cut short where it is long."""
    return repr(text if len(text) <= 60 else text[:59] + "…")


def _characters(data: bytes, path: Path) -> Decoded:
    if encoding := _wide_encoding(data):
        try:
            return Decoded(data.decode(encoding), ())
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise mistake(
                path, line, f"the {encoding.upper()} text breaks off. Save the file again as UTF-8."
            ) from None
    with suppress(UnicodeDecodeError):
        return Decoded(data.decode(), ())
    if declared := _DECLARED_ENCODING.match(data[:_SAMPLE]):
        with suppress(LookupError, UnicodeError):
            return Decoded(data.decode(declared[1].decode()), ())
    text, encoding = _from_code_page(data, path)
    note = f"{path.name} is not UTF-8, and was read as {encoding}."
    return Decoded(text, (f"{note} If names look wrong, save it as UTF-8.",))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero byte beside each digit and separator.
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _from_code_page(data: bytes, path: Path) -> tuple[str, str]:
    """The text and its encoding. Western comes first: detectors err on a few accents."""
    # This keeps what is valid UTF-8, for files that were edited on two systems.
    western = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    odd = _NOT_WESTERN.search(western)
    valid, plain = (len(data.decode(encoding, "ignore")) for encoding in ("utf-8", "ascii"))
    is_mostly_utf8 = valid - plain > 2 * (len(western) - valid)
    if odd is None or is_mostly_utf8:
        return western, "cp1252"

    from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

    # Digits and plain names would drown the few words that tell code pages apart.
    cells = (cell[0] for cell in re.finditer(rb'[^\n,;\t"]{1,200}', data))
    words = b" ".join(islice((cell for cell in cells if not cell.isascii()), 1000))
    for guess in from_bytes(words, cp_isolation=_CODE_PAGES):
        with suppress(UnicodeDecodeError):
            return data.decode(guess.encoding), guess.encoding
    line = line_at(western, odd.start())
    raise mistake(path, line, "this is not text in a known encoding. Save the file as UTF-8.")
