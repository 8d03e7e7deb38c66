"""Numbers as people write them: with decimal commas, grouped digits or a footnote's mark."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Literal

from dtar.io.text import quoted

DecimalMark = Literal[".", ","]

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# Groups of two are Indian usage.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '])(?:\d{2,3}(?P=group))*\d{3}"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d+)?",
    re.ASCII,
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "\u2019": "'"})
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LONGEST = 100


class NumberError(ValueError):
    """Says what is wrong with a value. The caller adds the file and the line."""


def parse_number(text: str, decimal_mark: Callable[[], DecimalMark | None] = lambda: ".") -> float:
    """A finite number. `decimal_mark` is asked only about such as 1,234, which reads both ways."""
    if len(text) > _LONGEST:
        raise _not_a_number(text)
    digits = text if _PLAIN.fullmatch(text) else _tidied(text)
    if _EITHER_WAY.fullmatch(digits):
        mark = decimal_mark()
        if mark is None and "," in digits:
            raise NumberError(
                f"{quoted(text)} reads two ways. "
                f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}."
            )
        if mark is not None and mark not in digits:
            digits = digits[:-4] + digits[-3:]
    elif not _PLAIN.fullmatch(digits):
        if not (grouped := _GROUPED.fullmatch(digits)):
            raise _not_a_number(text)
        digits = digits.replace(grouped["group"], "")
    value = float(digits.replace(",", "."))
    if not math.isfinite(value):
        raise _not_a_number(text)
    return value


def parse_decimal(text: str) -> float:
    """A number that is too small to have its thousands grouped, so either mark is decimal."""
    return parse_number(text, lambda: "," if "," in text else ".")


def exact_text(value: float) -> str:
    """The number as text that reads one way, whatever the decimal mark of the text around it."""
    text = repr(value).removesuffix(".0")
    return text + "0" if _EITHER_WAY.fullmatch(text) else text


def is_number(text: str) -> bool:
    try:
        parse_decimal(text)
    except NumberError:
        return False
    return True


def decimal_marks(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that those of the cells show which can be read in only one way."""
    marks: set[DecimalMark] = set()
    for cell in cells:
        digits = _tidied(cell[:_LONGEST])
        if _EITHER_WAY.fullmatch(digits):
            continue
        if _PLAIN.fullmatch(digits):
            point, comma = "." in digits, "," in digits
        elif grouped := _GROUPED.fullmatch(digits):
            point = grouped["mark"] == "." or grouped["group"] == ","
            comma = grouped["mark"] == "," or grouped["group"] == "."
        else:
            continue
        if point or comma:
            marks.add("." if point else ",")
    return marks


def _tidied(text: str) -> str:
    # Normalising would make plain digits of them. They are an exponent of 10, or mark a footnote.
    if (plain := text.rstrip(_SUPERSCRIPTS)) != text:
        raised = text[len(plain) :]
        if plain != "10" and not raised.isdigit():
            return text
        text = f"1e{raised}" if plain == "10" else plain
    digits = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
    if digits.startswith("(") and digits.endswith(")"):
        return "-" + digits[1:-1]
    return "-" + digits[:-1] if digits.endswith("-") else digits


def _not_a_number(text: str) -> NumberError:
    problem = f"{quoted(text)} is not a finite number" if text else "is missing"
    return NumberError(f"{problem}. Write a number such as 12.5.")
