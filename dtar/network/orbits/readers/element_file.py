"""Tells the form of a file of orbits by its content, whatever its name."""

import re
from pathlib import Path

from dtar.io.json_items import is_json
from dtar.io.text import decode, read_bytes
from dtar.io.tree import is_xml
from dtar.network.orbits.readers.element_set import ElementFile
from dtar.network.orbits.readers.omm import read_omm_csv, read_omm_json, read_omm_kvn, read_omm_xml
from dtar.network.orbits.readers.tle import read_tle

_OMM_HEADING = re.compile(r"mean[ _-]?(?:motion|anomaly)|ra_of_asc_node", re.IGNORECASE)
_KVN_KEYWORD = re.compile(
    r"^[^\S\n]*+(?:CCSDS_\w+_VERS|MEAN_MOTION|MEAN_ANOMALY)[^\S\n]*+=", re.MULTILINE | re.IGNORECASE
)
_TLE_LINE = re.compile(r"^ *1 [ \w]{5}[A-Z ] .{50}", re.MULTILINE)


def read_orbits(path: Path) -> ElementFile:
    text, notes = decode(read_bytes(path), path)
    start = text[:20_000]
    if is_json(text):
        read = read_omm_json
    elif is_xml(text):
        read = read_omm_xml
    elif _KVN_KEYWORD.search(start):
        read = read_omm_kvn
    elif _OMM_HEADING.search(start) and not _TLE_LINE.search(start):
        read = read_omm_csv
    else:
        read = read_tle
    found = read(text, path)
    return found._replace(notes=notes + found.notes)
