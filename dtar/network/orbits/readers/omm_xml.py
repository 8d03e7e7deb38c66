"""Orbit Mean-Elements Messages as XML."""

import io
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from dtar.errors import InputError
from dtar.io.text import MAX_DEPTH, mistake
from dtar.network.orbits.readers.element_set import ElementFile, checked_sets
from dtar.network.orbits.readers.omm import Fields, by_keyword, omm_set

# Each of several downloads in one file begins with its own declaration.
_DOWNLOAD = re.compile(r"(?=<\?xml\s)")


def read_omm_xml(text: str, path: Path, strict: bool) -> ElementFile:
    messages = zip(count(1), _messages(text, path))
    return checked_sets((omm_set(f"set {at}", fields, strict) for at, fields in messages), path)


def _messages(text: str, path: Path) -> Iterator[Fields]:
    lines_above = 0
    for document in _DOWNLOAD.split(text):
        try:
            if document.strip():
                yield from _segments(document, path)
        except DefusedXmlException:
            raise InputError(
                f"{path}: XML that declares entities or refers to other files is refused, since "
                "it can expand without limit. Remove the DOCTYPE."
            ) from None
        except ParseError as error:
            raise mistake(
                path,
                lines_above + error.position[0],
                f"this is not valid XML ({ErrorString(error.code)}). "
                "Mend it, or if it is cut short, download it again.",
            ) from None
        lines_above += document.count("\n")


def _segments(document: str, path: Path) -> Iterator[Fields]:
    """The keywords within each <segment>."""
    opened = []
    fields: Fields = {}
    for event, element in iterparse(io.StringIO(document), ("start", "end")):
        tag = element.tag.rpartition("}")[2].upper()
        if event == "start":
            opened.append(element)
            if len(opened) > MAX_DEPTH:
                raise InputError(
                    f"{path}: nested past the limit of {MAX_DEPTH} levels. Flatten it."
                )
            if tag == "SEGMENT":
                fields = {}
            continue
        opened.pop()
        if opened:
            # What has been read is dropped, so that a long file takes little memory.
            del opened[-1][:]
        if tag == "SEGMENT":
            yield fields
        else:
            key = tag + element.get("parameter", "") if tag == "USER_DEFINED" else tag
            fields = fields | by_keyword({key: element.text or ""})
