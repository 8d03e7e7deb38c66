"""Tells the form of a file of orbits by its content, whatever its name."""

import re
from pathlib import Path

from dtar.io.text import decode, mistake, read_bytes
from dtar.io.tree import is_json, is_xml
from dtar.network.orbits.readers.element_set import ElementFile
from dtar.network.orbits.readers.json_sets import read_json
from dtar.network.orbits.readers.omm import read_omm_csv, read_omm_kvn
from dtar.network.orbits.readers.omm_xml import read_omm_xml
from dtar.network.orbits.readers.tle import read_tle

_OMM_HEADING = re.compile(r"mean[ _-]?(?:motion|anomaly)|ra_of_asc_node", re.IGNORECASE)
_KVN_KEYWORD = re.compile(
    r"^[^\S\n]*+(?:CCSDS_\w+_VERS|MEAN_MOTION|MEAN_ANOMALY)[^\S\n]*+=", re.MULTILINE | re.IGNORECASE
)
_TLE_LINE = re.compile(r"^ *1 [ \w]{5}[A-Z ] .{50}", re.MULTILINE)
_JSON_COMMENT = r"//.*+|/\*(?s:.*?)\*/"
_STRING_OR_EXTRA = re.compile(
    rf'("(?:[^"\\]|\\.)*+")|{_JSON_COMMENT}|,(?=(?:\s|{_JSON_COMMENT})*+\])'
)


def read_orbits(path: Path, strict: bool = True) -> ElementFile:
    """Without `strict`, it takes all that the first release took, whose runs stored no orbits."""
    text, notes = decode(read_bytes(path), path)
    if not text or text.isspace():
        raise mistake(path, 1, "the file is empty. Download it again.")
    start = text[:20_000]
    has_tle, has_omm = _TLE_LINE.search(start), _OMM_HEADING.search(start)
    if not (strict or has_tle) and is_json(plain := _STRING_OR_EXTRA.sub(r"\1", text)):
        text = plain
    # A satellite's name may begin as JSON or XML does.
    if has_tle and not has_omm:
        read = read_tle
    elif is_json(text):
        read = read_json
    elif is_xml(text):
        read = read_omm_xml
    elif _KVN_KEYWORD.search(start):
        read = read_omm_kvn
    elif has_omm and not has_tle:
        read = read_omm_csv
    else:
        read = read_tle
    found = read(text, path, strict)
    return found._replace(notes=notes + found.notes)
