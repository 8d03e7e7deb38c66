"""CCSDS Orbit Mean-Elements Messages as JSON, CSV or XML."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from dtar.io.columns import find_columns
from dtar.io.folding import folded
from dtar.io.json_items import is_json_list, json_items, json_sequence
from dtar.io.numbers import NumberError, parse_decimal
from dtar.io.table import table_from_text
from dtar.io.text import mistake, printable, quoted
from dtar.io.xml_records import xml_records
from dtar.network.orbits.readers.element_set import (
    ElementFile,
    ElementSet,
    MeanElements,
    checked_sets,
)

# In the order of MeanElements.
_ORBIT = (
    *("MEAN_MOTION", "ECCENTRICITY", "INCLINATION"),
    *("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"),
)
_OPTIONAL = ("BSTAR", "OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID", "DECAY_DATE")
_KEYWORDS = {folded(keyword): keyword for keyword in ("EPOCH", *_ORBIT, *_OPTIONAL)}
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(T.*)", re.ASCII)
_CATALOGUE_NUMBER = re.compile(r"(\d{1,12})(?:\.0*)?", re.ASCII)

Record = tuple[int, dict[str, str]]


def read_omm_json(text: str, path: Path) -> ElementFile:
    items = json_items(text, path) if is_json_list(text) else json_sequence(text, path)
    records = (record for item in items for record in _json_records(item.line, item.value, path))
    return _element_file(records, path)


def read_omm_xml(text: str, path: Path) -> ElementFile:
    records = xml_records(text, path, "segment")
    return _element_file(((line, _by_keyword(fields)) for line, fields in records), path)


def read_omm_csv(text: str, path: Path) -> ElementFile:
    headings = {keyword: (key,) for key, keyword in _KEYWORDS.items()}
    columns = find_columns(table_from_text(text, path), headings, ("EPOCH", *_ORBIT))
    if columns is None:
        raise mistake(path, 1, "no header names OMM's columns. Give OMM as JSON, CSV or XML.")
    return _element_file(columns.records(), path)


def _json_records(line: int, value: Any, path: Path) -> Iterator[Record]:
    messages = [value]
    if isinstance(value, dict) and not _by_keyword(value).keys() & set(_ORBIT):
        # Web services wrap the list in an object.
        messages = next((inner for inner in value.values() if isinstance(inner, list)), messages)
    for message in messages:
        if not isinstance(message, dict):
            raise mistake(path, line, "expected an object with OMM's keywords, such as EPOCH.")
        yield line, _by_keyword(message)


def _by_keyword(fields: dict[str, Any]) -> dict[str, str]:
    keywords = ((_KEYWORDS.get(folded(key)), value) for key, value in fields.items())
    return {
        keyword: printable(value) if isinstance(value, str) else f"<{type(value).__name__}>"
        for keyword, value in keywords
        if keyword and value is not None
    }


def _element_file(records: Iterable[Record], path: Path) -> ElementFile:
    return ElementFile(checked_sets((_element_set(*record, path) for record in records), path))


def _element_set(line: int, fields: dict[str, str], path: Path) -> ElementSet:
    catalogue = fields.get("NORAD_CAT_ID", "")
    name = fields.get("OBJECT_NAME") or catalogue or fields.get("OBJECT_ID")
    name = name or f"line {line}"

    def number(keyword: str) -> float:
        try:
            return parse_decimal(fields.get(keyword, ""))
        except NumberError as error:
            raise mistake(path, line, f"in {quoted(name)}, {keyword} {error}") from None

    epoch = _epoch(fields.get("EPOCH", ""))
    if epoch is None:
        found = f"is {quoted(fields['EPOCH'])}" if fields.get("EPOCH") else "is missing"
        raise mistake(
            path,
            line,
            f"in {quoted(name)}, EPOCH {found}. Write it as 2024-01-12T18:08:57.564, in UTC.",
        )
    motion, eccentricity, inclination, node, perigee, anomaly = map(number, _ORBIT)
    drag = number("BSTAR") if fields.get("BSTAR") else 0.0
    decay = _epoch(fields.get("DECAY_DATE", "")[:10] + "T00:00")
    digits = _CATALOGUE_NUMBER.fullmatch(catalogue)
    return ElementSet(
        name,
        int(digits[1]) if digits else None,
        line,
        MeanElements(epoch, motion, eccentricity, inclination, node, perigee, anomaly, drag),
        # A history gives the date of decay beside elements from years before it.
        decayed=decay is not None and decay <= epoch + timedelta(days=30),
    )


def _epoch(text: str) -> datetime | None:
    text = text.removesuffix("UTC").strip().replace("/", "-")
    with suppress(ValueError, OverflowError):
        if ordinal := _DAY_OF_YEAR.fullmatch(text):
            day = datetime(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
            text = f"{day.date()}{ordinal[3]}"
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        if 1900 <= moment.year <= 2200:
            return moment
    return None
