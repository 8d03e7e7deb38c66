"""Records of an XML file, read piece by piece and with no entities expanded."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from dtar.io.text import MAX_DEPTH, line_at, mistake

_PIECE = 2**20


class XmlHandler(ContentHandler):
    """Knows the line, and holds the nesting to its limit. A subclass says what to keep."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path, self.parser, self.lines_above = path, create_parser(), 0
        self._text: list[str] = []
        self._depth = 0

    @property
    def line(self) -> int:
        return int(self.parser.getLineNumber()) + self.lines_above

    def enter(self, name: str, attributes: Any) -> None:
        raise NotImplementedError

    def leave(self, name: str, text: str) -> None:
        raise NotImplementedError

    def startElement(self, name: str, attrs: Any) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise mistake(
                self.path, self.line, f"nested past the limit of {MAX_DEPTH} levels. Flatten it."
            )
        self._text = []
        self.enter(name, attrs)

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        self._depth -= 1
        self.leave(name, "".join(self._text))
        self._text = []


def xml_records(text: str, path: Path, tag: str) -> Iterator[tuple[int, dict[str, str]]]:
    """For each element named `tag`, its line and the text of each element within it."""
    handler = _Records(path, tag)
    for _ in parse_xml(text, handler):
        yield from handler.take()


def parse_xml(text: str, handler: XmlHandler) -> Iterator[None]:
    """Feeds the text to the handler, and pauses after each piece."""
    start, parser, path = text.find("<"), handler.parser, handler.path
    handler.lines_above = line_at(text, start) - 1
    parser.setContentHandler(handler)
    try:
        for at in range(start, len(text), _PIECE):
            parser.feed(text[at : at + _PIECE])
            yield
        parser.close()
    except DefusedXmlException:
        raise mistake(
            path,
            handler.line,
            "XML that declares entities or refers to other files is refused, since it can expand "
            "without limit. Remove the DOCTYPE.",
        ) from None
    except SAXParseException as error:
        raise mistake(
            path,
            (error.getLineNumber() or 1) + handler.lines_above,
            f"this is not valid XML ({error.getMessage()}). "
            "Mend it, or if it is cut short, download it again.",
        ) from None
    yield


def local_name(name: str) -> str:
    return name.rpartition(":")[2].lower()


class _Records(XmlHandler):
    def __init__(self, path: Path, tag: str) -> None:
        super().__init__(path)
        self._tag = tag
        self._finished: list[tuple[int, dict[str, str]]] = []
        self._open: tuple[int, dict[str, str]] | None = None

    def take(self) -> list[tuple[int, dict[str, str]]]:
        finished, self._finished = self._finished, []
        return finished

    def enter(self, name: str, attributes: Any) -> None:
        if local_name(name) == self._tag:
            self._open = self.line, {}

    def leave(self, name: str, text: str) -> None:
        if self._open and local_name(name) == self._tag:
            self._finished.append(self._open)
            self._open = None
        elif self._open:
            self._open[1][local_name(name)] = text
