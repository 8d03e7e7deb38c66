"""CCSDS Orbit Mean-Elements Messages as JSON, CSV, XML or KVN."""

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
from dtar.io.text import printable, quoted
from dtar.io.xml_records import xml_records
from dtar.network.orbits.readers.element_set import (
    GIVE_A_FORM,
    BadSet,
    ElementFile,
    ElementSet,
    MeanElements,
    checked_sets,
    no_orbits,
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
_KVN_LINE = re.compile(r"^[^\S\n]*+(\w++)[^\S\n]*+=(.*)", re.MULTILINE | re.ASCII)
_JOINED_LISTS = re.compile(r"\}\s*+\]\s*+\[\s*+\{")
_JOINED_XML = re.compile(r"</(?:\w++:)?(?:ndm|omm)>\s*+<(?:\?xml|(?:\w++:)?(?:ndm|omm)\b)")
_XML_DECLARATION = re.compile(r"<\?xml\s[^<>\n]*+>")

Record = tuple[int, dict[str, str]]


def read_omm_json(text: str, path: Path) -> ElementFile:
    is_one_list = is_json_list(text) and not _JOINED_LISTS.search(text)
    items = json_items(text, path) if is_one_list else json_sequence(text, path)
    records = (record for item in items for record in _json_records(item.line, item.value))
    return _element_file(records, path)


def read_omm_xml(text: str, path: Path) -> ElementFile:
    if _JOINED_XML.search(text) and "<!DOCTYPE" not in text:
        text = f"<joined>{_XML_DECLARATION.sub('', text)}</joined>"
    records = xml_records(text, path, "segment")
    return _element_file(((line, _by_keyword(fields)) for line, fields in records), path)


def read_omm_csv(text: str, path: Path) -> ElementFile:
    headings = {keyword: (key,) for key, keyword in _KEYWORDS.items()}
    columns = find_columns(table_from_text(text, path), headings, ("EPOCH", *_ORBIT))
    if columns is None:
        raise no_orbits(path)
    return _element_file(columns.records(), path)


def read_omm_kvn(text: str, path: Path) -> ElementFile:
    return _element_file(_kvn_records(text), path)


def _kvn_records(text: str) -> Iterator[Record]:
    """A message ends at the next header, or where one of its keywords comes again."""
    fields: dict[str, str] = {}
    line, counted = 1, 0
    for match in _KVN_LINE.finditer(text):
        keyword = _KEYWORDS.get(match[1].lower().replace("_", ""))
        if fields and (keyword in fields or match[1].upper() == "CCSDS_OMM_VERS"):
            yield line, fields
            fields = {}
        if keyword:
            if not fields:
                line, counted = line + text.count("\n", counted, match.start()), match.start()
            # A number may have its unit after it, in brackets.
            value = match[2] if keyword == "OBJECT_NAME" else match[2].partition("[")[0]
            fields[keyword] = printable(value)
    if fields:
        yield line, fields


def _json_records(line: int, value: Any) -> Iterator[Record]:
    messages = value if isinstance(value, list) else [value]
    if isinstance(value, dict) and not _by_keyword(value).keys() & set(_ORBIT):
        # Web services wrap the list in an object.
        messages = next((inner for inner in value.values() if isinstance(inner, list)), messages)
    for message in messages:
        yield line, _by_keyword(message) if isinstance(message, dict) else {}


def _by_keyword(fields: dict[str, Any]) -> dict[str, str]:
    keywords = ((_KEYWORDS.get(folded(key)), value) for key, value in fields.items())
    return {
        keyword: printable(value) if isinstance(value, str) else f"<{type(value).__name__}>"
        for keyword, value in keywords
        if keyword and value is not None
    }


def _element_file(records: Iterable[Record], path: Path) -> ElementFile:
    return checked_sets((_element_set(*record) for record in records), path)


def _element_set(line: int, fields: dict[str, str]) -> ElementSet | BadSet:
    catalogue = fields.get("NORAD_CAT_ID", "")
    name = fields.get("OBJECT_NAME") or catalogue or fields.get("OBJECT_ID")
    name = name or f"line {line}"
    if not fields.keys() & set(_ORBIT):
        fault = f"this has none of OMM's orbital elements, such as MEAN_MOTION. {GIVE_A_FORM}"
        return BadSet(name, line, fault)
    epoch = _epoch(fields.get("EPOCH", ""))
    if epoch is None:
        found = f"is {quoted(fields['EPOCH'])}" if fields.get("EPOCH") else "is missing"
        fault = f"in {quoted(name)}, EPOCH {found}. Write it as 2024-01-12T18:08:57.564, in UTC."
        return BadSet(name, line, fault)
    numbers, given = [], fields | {"BSTAR": fields.get("BSTAR") or "0"}
    for keyword in (*_ORBIT, "BSTAR"):
        try:
            numbers.append(parse_decimal(given.get(keyword, "")))
        except NumberError as error:
            return BadSet(name, line, f"in {quoted(name)}, {keyword} {error}")
    decay = _epoch(fields.get("DECAY_DATE", "")[:10] + "T00:00")
    digits = _CATALOGUE_NUMBER.fullmatch(catalogue)
    return ElementSet(
        name,
        int(digits[1]) if digits else None,
        line,
        MeanElements(epoch, *numbers),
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
