"""JSON as 0.1.0 and 0.2.0 read it, for the copies in their runs.

They also took control characters within a string, and several documents on one line.
"""

import json
import re
from typing import Any

_STRING = r'"(?:[^"\\]|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])", re.DOTALL)
_DOCUMENT_START = re.compile(r"\S")
_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, strict=False, object_pairs_hook=tuple
)


def former_documents(text: str) -> list[Any] | None:
    """An object is a tuple of pairs, and a number is text. None where it is no such JSON."""
    for extra in _COMMENT, _LAST_COMMA:
        text = extra.sub(r"\1", text)
    documents, end = [], 0
    while start := _DOCUMENT_START.search(text, end):
        try:
            document, end = _DECODER.raw_decode(text, start.start())
        except (ValueError, RecursionError):
            return None
        documents.append(document)
    return documents
