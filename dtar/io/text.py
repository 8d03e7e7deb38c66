"""The one place where a user's file becomes text."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import chardet

from dtar.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_DEPTH = 100

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_WINDOWS = (*(f"cp{page}" for page in (874, 932, 949, 950, *range(1250, 1259))), "gb18030")
# The sign in 12°S would pass for half of a Chinese character.
_DEGREE_SIGN = re.compile(rb"\xb0(?<=\d\xb0)")
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a ZIP archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an old or locked Excel or Word document. Save it as CSV",
    b"\x00\x00\x27\x0a": "a shapefile. Export it as text",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF-": "a PDF document. Give the data as a text file",
}
_WEB_PAGE = re.compile(
    r"\s*+(?:<\?xml[^>]*>\s*+|<!--.*?-->\s*+)*+"
    r"(<(?:!doctype\s+html|html|head|body|title|h1|meta|script|div|center|p)[\s>])",
    re.IGNORECASE | re.DOTALL,
)
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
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
    found = chardet.detect(
        _DEGREE_SIGN.sub(b" ", data),
        max_bytes=MAX_FILE_BYTES,
        # XML may declare any encoding.
        include_encodings=None if data.startswith(b"<?xml") else _UNICODE + _WINDOWS,
        prefer_superset=True,
        compat_names=False,
    )
    # chardet names no encoding for a text with control codes, such as a terminal's colours.
    encoding = found["encoding"] or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise mistake(
            path, line, "this is not text, or it breaks off. Unpack it, or save it as UTF-8 text."
        ) from None
    note = (
        f"{path.name} is not UTF-8, and was read as {encoding}. "
        "If names look wrong, save it as UTF-8."
    )
    notes = () if encoding.startswith("utf") or text.isascii() else (note,)
    # Files that were joined together hold byte-order marks in the middle.
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = unicodedata.normalize("NFC", text.replace("\r", "\n").rstrip("\x00\x1a"))
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    if page := _WEB_PAGE.match(text[: 2**16]):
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
    text = unicodedata.normalize("NFC", text)
    if text.isprintable():
        return text.strip()
    return " ".join(_INVISIBLE.sub("", _COLOUR_CODE.sub("", text)).split())


def quoted(text: str) -> str:
    """The user's text for a message, cut short where it is long."""
    return repr(text if len(text) <= 60 else text[:59] + "…")
