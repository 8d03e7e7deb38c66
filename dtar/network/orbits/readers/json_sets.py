"""Element sets in JSON, as OMM's keywords or as the lines of a TLE, wherever they are nested."""

import json
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from dtar.errors import InputError
from dtar.io.folding import folded
from dtar.io.text import MAX_DEPTH, mistake, printable
from dtar.network.orbits.readers.element_set import BadSet, ElementFile, ElementSet, checked_sets
from dtar.network.orbits.readers.omm import IDENTITY, ORBIT, Fields, by_keyword, omm_set
from dtar.network.orbits.readers.tle import is_element_line, tle_sets

MAX_VALUES = 10_000_000

# Numbers stay text, so that 1.5 and "1.5" go through the same checks.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_VALUE_START = re.compile(r"\S")
_NAME_KEYS = ("name", "satname", "satellitename", "tle0", "line0", "tleline0")
# The key among the fields for the text of a TLE.
_TLE = "TLE"


def read_json(text: str, path: Path, strict: bool) -> ElementFile:
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise InputError(
            f"{path}: past the limit of {MAX_VALUES:,} values. Keep one constellation and one date."
        )
    records = (fields for value in _values(text, path) for fields in _records(value, path, 1))
    return checked_sets(_entries(records, strict), path)


def _values(text: str, path: Path) -> Iterator[Any]:
    """There are several in JSON Lines, and in downloads that were joined."""
    end = 0
    while start := _VALUE_START.search(text, end):
        try:
            value, end = _DECODER.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            problem = error.msg.removesuffix(" at").removesuffix(" starting").lower()
            if text.startswith(("//", "/*"), error.pos):
                problem = "it allows no comments"
            elif text.startswith(("]", "}"), error.pos) and text[: error.pos].rstrip()[-1:] == ",":
                problem = "it allows no comma after a last item"
            raise mistake(
                path,
                error.lineno,
                f"this is not valid JSON ({problem}). "
                "Mend it, or if it is cut short, download it again.",
            ) from None
        except RecursionError:
            raise _too_deep(path) from None
        yield value


def _records(value: Any, path: Path, depth: int) -> list[Fields]:
    """The fields of each element set within `value`, with those of the objects around it."""
    if not isinstance(value, dict | list):
        return []
    if depth > MAX_DEPTH:
        raise _too_deep(path)
    items = list(value.values()) if isinstance(value, dict) else value
    own = by_keyword(value) if isinstance(value, dict) else {}
    if own.keys() >= {"EPOCH", *ORBIT}:
        return [own]
    inner = [fields for item in items for fields in _records(item, path, depth + 1)]
    if tle := _tle_text(items, is_ordered=isinstance(value, list)):
        inner.append({_TLE: tle})
    if isinstance(value, list):
        return [fields for fields in inner if _is_set(fields)]
    sets = [fields for fields in inner if _has_orbit(fields)]
    if len(sets) > 1:
        # What is said of all, such as the frame, holds for each. A name does not.
        shared = {key: text for key, text in own.items() if key not in IDENTITY}
        return [shared | fields for fields in inner if _is_set(fields)]
    parts = [_common_name(value), own, *(one for one in inner if not _has_orbit(one)), *sets]
    merged = {key: text for part in parts for key, text in part.items()}
    return [merged] if merged else []


def _tle_text(items: list[Any], is_ordered: bool) -> str:
    """In a list, or within one string, the line above a set is its name."""
    texts = [item for item in items if isinstance(item, str)]
    found = [text for text in texts if any(map(is_element_line, text.splitlines()))]
    return "\n".join(texts if found and is_ordered else sorted(found))


def _common_name(value: dict[str, Any]) -> Fields:
    names = (text for key, text in value.items() if folded(key) in _NAME_KEYS)
    name = next((text for text in names if isinstance(text, str)), "")
    return {"name": printable(name.removeprefix("0 "))} if name else {}


def _has_orbit(fields: Fields) -> bool:
    return _TLE in fields or len(fields.keys() & set(ORBIT)) > 1


def _is_set(fields: Fields) -> bool:
    """Whether it is meant as one. Ground stations and the like may share its list."""
    return _has_orbit(fields) or not fields.keys().isdisjoint(IDENTITY)


def _entries(records: Iterator[Fields], strict: bool) -> Iterator[ElementSet | BadSet]:
    places = (f"set {at}" for at in count(1))
    for fields in filter(_is_set, records):
        name = fields.get("OBJECT_NAME") or fields.get("name", "")
        if _TLE in fields:
            for entry in tle_sets(f"{name}\n{fields[_TLE]}", strict):
                yield entry._replace(place=next(places))
        else:
            yield omm_set(next(places), fields | {"OBJECT_NAME": name}, strict)


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested past the limit of {MAX_DEPTH} levels. Flatten it.")
