"""The items of a JSON list or object, one by one and each with its line."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dtar.io.text import line_at, mistake

# Numbers stay text, so that 1.5 and "1.5" go through the same checks.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_GAP = re.compile(r"(?:\s+|//.*|/\*(?s:.*?)\*/)*+")
_START = re.compile(r'\{\s*["}/\']|\[\s*[\[{\]"/\d]')


class Item(NamedTuple):
    line: int
    key: str | None
    """None in a list."""
    value: Any


def is_json(text: str) -> bool:
    return _START.match(text, _after_gap(text, 0)) is not None


def is_json_list(text: str) -> bool:
    return text.startswith("[", _after_gap(text, 0))


def json_items(text: str, path: Path) -> Iterator[Item]:
    """The members of the one list or object that is the whole text."""
    at = _after_gap(text, 0)
    closer = "]" if text.startswith("[", at) else "}"
    at, line, counted = _after_gap(text, at + 1), 1, 0
    while not text.startswith(closer, at):
        line, counted = line + text.count("\n", counted, at), at
        key = None
        if closer == "}":
            _expect(text, at, '"', path)
            key, at = _value(text, at, path)
            at = _expect(text, at, ":", path)
        value, at = _value(text, at, path)
        yield Item(line, key, value)
        if not text.startswith(closer, at):
            at = _expect(text, at, ",", path)
    if (rest := _after_gap(text, at + 1)) < len(text):
        raise mistake(path, line_at(text, rest), "text follows the end of the JSON. Remove it.")


def json_sequence(text: str, path: Path, decoder: json.JSONDecoder = _DECODER) -> Iterator[Item]:
    """Values that follow one another with no list around them, as in JSON Lines."""
    at, line, counted = _after_gap(text, 0), 1, 0
    while at < len(text):
        line, counted = line + text.count("\n", counted, at), at
        value, at = _value(text, at, path, decoder)
        yield Item(line, None, value)


def _value(text: str, at: int, path: Path, decoder: json.JSONDecoder = _DECODER) -> tuple[Any, int]:
    try:
        value, end = decoder.raw_decode(text, at)
    except json.JSONDecodeError as error:
        problem = error.msg.removesuffix(" at").removesuffix(" starting").lower()
        raise mistake(path, error.lineno, _broken(problem)) from None
    except RecursionError:
        raise mistake(path, line_at(text, at), _broken("nested too deeply")) from None
    return value, _after_gap(text, end)


def _expect(text: str, at: int, mark: str, path: Path) -> int:
    if not text.startswith(mark, at):
        raise mistake(path, line_at(text, at), _broken(f"expecting {mark!r}"))
    return _after_gap(text, at + 1)


def _after_gap(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at


def _broken(problem: str) -> str:
    return f"this is not valid JSON ({problem}). Mend it, or if it is cut short, download it again."
