"""JSON and XML as one kind of tree, so that a reader need not know which it was given."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException, sax

from dtar.errors import InputError
from dtar.io.former_json import former_documents
from dtar.io.text import MAX_DEPTH, line_at, mistake, printable

MAX_NODES = 1_000_000
MAX_VALUES = 10_000_000

_XML_START = re.compile(r"\s*<[?!A-Za-z_]")
_JSON_START = re.compile(r"""(?:\s+|//.*|/\*(?s:.*?)\*/)*+(\{\s*["}/']|\[\s*[\[{\]"/\d])""")
# As in JSON Lines, one document may follow another.
_NEXT_DOCUMENT = re.compile(r"(?<=[}\]])(?=[ \t]*+\n\s*+[{\[])")
_LIST_ITEMS_SHOWN = 4
_INVALID = "this is not valid {} ({}). Mend it, or if it is cut short, download it again."
_PLAINER = {
    "Invalid encoding in string": "a string holds a tab, a line break or another control character",
    "The document root must not be followed by other values": (
        "more follows its end; start each list or object on a new line"
    ),
}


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


def is_json(text: str) -> bool:
    return _JSON_START.match(text) is not None


def json_tree(text: str, path: Path, literal: bool = False) -> Node:
    """A root above the documents of the text. Comments and a comma after a last item do no harm.

    A `literal` reading is that of 0.1.0 and 0.2.0.
    """
    _check_limits(path, nodes=text.count("{") + text.count("["), values=text.count(","))
    root = Node("")
    for document in (literal and former_documents(text)) or _documents(text, path):
        _add(root, "", document, path, depth=1, in_list=True)
    return root


def _documents(text: str, path: Path) -> Iterator[Any]:
    import rapidjson

    class Decoder(rapidjson.Decoder):
        # An object is kept as a tuple of pairs, so that a key that is given twice loses nothing.
        start_object, end_object = list, tuple

    decoder = Decoder(parse_mode=rapidjson.PM_COMMENTS | rapidjson.PM_TRAILING_COMMAS)
    at = start.start(1) if (start := _JSON_START.match(text)) else 0
    for document in _NEXT_DOCUMENT.split(text[at:]):
        try:
            yield decoder(document)
        except RecursionError:
            raise _too_deep(path) from None
        except ValueError as error:
            found = re.search(r"offset (\d+): (.*)\W", str(error))
            offset, problem = found.groups() if found else (0, str(error))
            problem = _PLAINER.get(problem, problem)
            line = line_at(text, at) + document.encode().count(b"\n", 0, int(offset))
            raise mistake(path, line, _INVALID.format("JSON", problem)) from None
        at += len(document)


def xml_tree(text: str, path: Path) -> Node:
    """A root above the document's own."""
    _check_limits(path, values=text.count("<"))
    handler = _Tree(path, lines_above=line_at(text, text.index("<")) - 1)
    try:
        sax.parse(io.StringIO(text.lstrip()), handler)
    except DefusedXmlException:
        raise mistake(
            path,
            handler.line,
            "XML that declares entities or refers to other files is refused, since it can expand "
            "without limit. Remove the DOCTYPE.",
        ) from None
    except SAXParseException as error:
        line = (error.getLineNumber() or 1) + handler.lines_above
        raise mistake(path, line, _INVALID.format("XML", error.getMessage())) from None
    _check_limits(path, nodes=handler.nodes)
    return handler.open[0]


def _check_limits(path: Path, nodes: int = 0, values: int = 0, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise _too_deep(path)
    if nodes > MAX_NODES or values > MAX_VALUES:
        raise InputError(
            f"{path}: past the limit of {MAX_NODES:,} objects or {MAX_VALUES:,} values. "
            "Keep only what is needed."
        )


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: nested past the limit of {MAX_DEPTH} levels. Flatten it.")


def _add(parent: Node, key: str, value: Any, path: Path, depth: int, in_list: bool) -> None:
    if not isinstance(value, tuple | list):
        parent.fields.append((key, _plain(value)))
        return
    _check_limits(path, depth=depth)
    if isinstance(value, tuple):
        parent.children.append(node := Node(printable(key), in_list=in_list))
        for inner_key, inner in value:
            _add(node, inner_key, inner, path, depth + 1, in_list=False)
        return
    for inner in value:
        if isinstance(inner, tuple | list):
            _add(parent, key, inner, path, depth + 1, in_list=True)
    if value and not isinstance(value[0], tuple | list):
        parent.fields.append((key, f"[{'; '.join(map(_plain, value[:_LIST_ITEMS_SHOWN]))}]"))


def _plain(value: Any) -> str:
    """Numbers become text, so that 1.5 and "1.5" go through the same checks."""
    return "" if value is None else "…" if isinstance(value, tuple | list) else str(value)


class _Tree(ContentHandler):
    def __init__(self, path: Path, lines_above: int) -> None:
        super().__init__()
        self.path, self.lines_above, self.line = path, lines_above, lines_above + 1
        self.open, self.nodes, self.text = [Node("")], 0, io.StringIO()

    def startElement(self, name: str, attrs: Any) -> None:
        _check_limits(self.path, nodes=self.nodes, depth=len(self.open))
        self.line = self._locator.getLineNumber() + self.lines_above  # type: ignore[attr-defined]
        fields = [(key.rpartition(":")[2].lower(), value) for key, value in attrs.items()]
        self.open.append(Node(name.rpartition(":")[2], self.line, fields=fields))
        self.text = io.StringIO()

    def characters(self, content: str) -> None:
        self.text.write(content)

    def endElement(self, name: str) -> None:
        node, parent, text = self.open.pop(), self.open[-1], self.text.getvalue().strip()
        self.text = io.StringIO()
        if not node.children and (text or not node.fields):
            parent.fields.append((node.name, text))
        if node.fields or node.children:
            node.fields += [("#text", text)] if text else []
            tags = Counter(child.name for child in node.children)
            for child in node.children:
                child.in_list = tags[child.name] > 1
            parent.children.append(node)
            self.nodes += 1
