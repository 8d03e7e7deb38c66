"""The keywords of CCSDS Orbit Mean-Elements Messages, and their CSV and KVN forms."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from dtar.io.columns import find_columns
from dtar.io.folding import folded
from dtar.io.numbers import NumberError, parse_decimal
from dtar.io.sheet import sheet_from_text
from dtar.io.text import printable, quoted
from dtar.network.orbits.readers.element_set import (
    GIVE_A_FORM,
    GIVE_SGP4,
    SGP4_TYPES,
    BadSet,
    ElementFile,
    ElementSet,
    MeanElements,
    checked_sets,
    no_orbits,
)

# In the order of MeanElements.
ORBIT = (
    *("MEAN_MOTION", "ECCENTRICITY", "INCLINATION"),
    *("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"),
)
IDENTITY = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")
# What a message may say of its elements, folded, for SGP4 to take them.
_EXPECTED = {
    "CENTER_NAME": re.compile("earth|399"),
    "REF_FRAME": re.compile("teme(?:ofdate)?"),
    "TIME_SYSTEM": re.compile("utc"),
    "MEAN_ELEMENT_THEORY": re.compile("(?:s[gd]p4?|tle)+"),
    "EPHEMERIS_TYPE": re.compile(f"(?:{'|'.join(SGP4_TYPES)})0?|s[gd]p4?"),
}
_KEYWORDS = {
    folded(keyword): keyword
    for keyword in (
        *("EPOCH", *ORBIT, "BSTAR", *IDENTITY, *_EXPECTED),
        *("DECAY_DATE", "USER_DEFINED_DECAY_DATE"),
    )
}
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})([T ].*|)", re.ASCII)
_CATALOGUE_NUMBER = re.compile(r"(\d{1,12})(?:\.0*)?", re.ASCII)
_KVN_LINE = re.compile(r"^[^\S\n]*+(\w++)[^\S\n]*+=(.*)", re.MULTILINE | re.ASCII)

Fields = dict[str, str]
Record = tuple[int, Fields]


def read_omm_csv(text: str, path: Path, strict: bool) -> ElementFile:
    headings = {keyword: (key,) for key, keyword in _KEYWORDS.items()}
    columns = find_columns(sheet_from_text(text, path), headings, ("EPOCH", *ORBIT))
    if columns is None:
        raise no_orbits(path)
    return _element_file(columns.records(), path, strict)


def read_omm_kvn(text: str, path: Path, strict: bool) -> ElementFile:
    return _element_file(_kvn_records(text), path, strict)


def _kvn_records(text: str) -> Iterator[Record]:
    """A message ends at the next header, or where one of its keywords comes again."""
    fields: Fields = {}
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


def by_keyword(fields: dict[str, Any]) -> Fields:
    keywords = ((_KEYWORDS.get(folded(key)), value) for key, value in fields.items())
    return {
        keyword: printable(value) if isinstance(value, str) else f"<{type(value).__name__}>"
        for keyword, value in keywords
        if keyword and value is not None
    }


def _element_file(records: Iterable[Record], path: Path, strict: bool) -> ElementFile:
    return checked_sets((omm_set(f"line {line}", fields, strict) for line, fields in records), path)


def omm_set(place: str, fields: Fields, strict: bool) -> ElementSet | BadSet:
    catalogue = fields.get("NORAD_CAT_ID", "")
    name = fields.get("OBJECT_NAME") or catalogue or fields.get("OBJECT_ID") or place
    if not fields.keys() & set(ORBIT):
        fault = f"this has none of OMM's orbital elements, such as MEAN_MOTION. {GIVE_A_FORM}"
        return BadSet(name, place, fault)
    for keyword, expected in _EXPECTED.items():
        if strict and (said := folded(fields.get(keyword, ""))) and not expected.fullmatch(said):
            fault = f"in {quoted(name)}, {keyword} is {quoted(fields[keyword])}. {GIVE_SGP4}"
            return BadSet(name, place, fault)
    epoch = _epoch(fields.get("EPOCH", ""), strict)
    if epoch is None:
        found = f"is {quoted(fields['EPOCH'])}" if fields.get("EPOCH") else "is missing"
        fault = f"in {quoted(name)}, EPOCH {found}. Write it as 2024-01-12T18:08:57.564, in UTC."
        return BadSet(name, place, fault)
    numbers, given = [], fields | {"BSTAR": fields.get("BSTAR") or "0"}
    for keyword in (*ORBIT, "BSTAR"):
        try:
            numbers.append(parse_decimal(given.get(keyword, "")))
        except NumberError as error:
            return BadSet(name, place, f"in {quoted(name)}, {keyword} {error}")
    decay_date = fields.get("DECAY_DATE") or fields.get("USER_DEFINED_DECAY_DATE", "")
    decay = _epoch(re.split("[T ]", decay_date)[0], strict)
    digits = _CATALOGUE_NUMBER.fullmatch(catalogue)
    return ElementSet(
        name,
        int(digits[1]) if digits else None,
        place,
        MeanElements(epoch, *numbers),
        # A history gives the date of decay beside elements from years before it.
        decayed=decay is not None and decay <= epoch + timedelta(days=30),
    )


def _epoch(text: str, strict: bool) -> datetime | None:
    text = text.removesuffix("UTC").strip().replace("/", "-")
    with suppress(ValueError, OverflowError):
        if ordinal := _DAY_OF_YEAR.fullmatch(text):
            day = datetime(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
            if strict and day.year != int(ordinal[1]):
                return None
            text = f"{day.date()}{ordinal[3]}"
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
        if 1900 <= moment.year <= 2200:
            return moment
    return None
