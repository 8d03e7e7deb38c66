"""JSON and XML as one kind of tree, so that a reader need not know which it was given."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from dtar.errors import InputError
from dtar.io.json_items import json_sequence
from dtar.io.text import MAX_DEPTH, printable
from dtar.io.xml_records import XmlHandler, local_name, parse_xml

MAX_NODES = 1_000_000
MAX_VALUES = 10_000_000

_XML_START = re.compile(r"\s*<[?!A-Za-z_]")
_STRING = r'"(?:[^"\\]|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LAST_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])", re.DOTALL)
_LIST_ITEMS_SHOWN = 4


@dataclass(slots=True)
class Node:
    """A JSON object, or an XML element that holds more than text."""

    name: str
    """Its tag or its key. An item of a list has the key of the list."""
    line: int | None = None
    """None in JSON, which is often all on one line."""
    in_list: bool = False
    fields: list[tuple[str, str]] = field(default_factory=list)
    """Its plain values and attributes. A list of values is written as [1; 2], and cut short."""
    children: list["Node"] = field(default_factory=list)


def is_xml(text: str) -> bool:
    return _XML_START.match(text) is not None


def json_tree(text: str, path: Path) -> Node:
    """A root above the values of the text. Comments and a comma after a last item do no harm."""
    _check_size(text.count("{") + text.count("["), text.count(","), path)
    # An object is kept as a tuple of pairs, so that a key that is given twice loses nothing.
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, strict=False, object_pairs_hook=tuple
    )
    try:
        items = list(json_sequence(text, path, decoder))
    except InputError:
        for extra in _COMMENT, _LAST_COMMA:
            text = extra.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
        items = list(json_sequence(text, path, decoder))
    root = Node("")
    for item in items:
        _add(root, "", item.value, path, depth=1, in_list=True)
    return root


def xml_tree(text: str, path: Path) -> Node:
    """A root above the document's own."""
    _check_size(0, text.count("<"), path)
    handler = _Tree(path)
    for _ in parse_xml(text, handler):
        _check_size(handler.nodes, 0, path)
    return handler.open[0]


def _check_size(nodes: int, values: int, path: Path) -> None:
    if nodes > MAX_NODES or values > MAX_VALUES:
        raise InputError(
            f"{path}: past the limit of {MAX_NODES:,} objects or {MAX_VALUES:,} values. "
            "Keep only what is needed."
        )


def _add(parent: Node, key: str, value: Any, path: Path, depth: int, in_list: bool) -> None:
    if not isinstance(value, tuple | list):
        parent.fields.append((key, _plain(value)))
    elif depth > MAX_DEPTH:
        raise InputError(f"{path}: nested past the limit of {MAX_DEPTH} levels. Flatten it.")
    elif isinstance(value, tuple):
        parent.children.append(node := Node(printable(key), None, in_list))
        for inner_key, inner in value:
            _add(node, inner_key, inner, path, depth + 1, in_list=False)
    else:
        for inner in value:
            if isinstance(inner, tuple | list):
                _add(parent, key, inner, path, depth + 1, in_list=True)
        if value and not isinstance(value[0], tuple | list):
            shown = "; ".join(map(_plain, islice(value, _LIST_ITEMS_SHOWN)))
            parent.fields.append((key, f"[{shown}]"))


def _plain(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None else str(value) if isinstance(value, bool) else "…"


class _Tree(XmlHandler):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.open, self.nodes = [Node("")], 0

    def enter(self, name: str, attributes: Any) -> None:
        fields = [(local_name(key), value) for key, value in attributes.items()]
        self.open.append(Node(name.rpartition(":")[2], self.line, fields=fields))

    def leave(self, name: str, text: str) -> None:
        node = self.open.pop()
        parent, text = self.open[-1], text.strip()
        if not node.children and (text or not node.fields):
            parent.fields.append((node.name, text))
        if node.fields or node.children:
            if text:
                node.fields.append(("#text", text))
            tags = Counter(child.name for child in node.children)
            for child in node.children:
                child.in_list = tags[child.name] > 1
            parent.children.append(node)
            self.nodes += 1
