"""Records of an XML file, read piece by piece and with no entities expanded."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from dtar.io.text import line_at, mistake

MAX_DEPTH = 100
_PIECE = 2**20


def xml_records(text: str, path: Path, tag: str) -> Iterator[tuple[int, dict[str, str]]]:
    """For each element named `tag`, its line and the text of each element within it."""
    start = text.find("<")
    parser = create_parser()
    handler = _Records(parser, path, tag, line_at(text, start) - 1)
    parser.setContentHandler(handler)
    try:
        for at in range(start, len(text), _PIECE):
            parser.feed(text[at : at + _PIECE])
            yield from handler.take()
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
    yield from handler.take()


class _Records(ContentHandler):
    def __init__(self, parser: Any, path: Path, tag: str, lines_above: int) -> None:
        super().__init__()
        self.lines_above = lines_above
        self._parser, self._path, self._tag = parser, path, tag
        self._finished: list[tuple[int, dict[str, str]]] = []
        self._open: tuple[int, dict[str, str]] | None = None
        self._text: list[str] = []
        self._depth = 0

    @property
    def line(self) -> int:
        return int(self._parser.getLineNumber()) + self.lines_above

    def take(self) -> list[tuple[int, dict[str, str]]]:
        finished, self._finished = self._finished, []
        return finished

    def startElement(self, name: str, attrs: Any) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise mistake(
                self._path, self.line, f"nested past the limit of {MAX_DEPTH} levels. Flatten it."
            )
        self._text = []
        if _local(name) == self._tag:
            self._open = self.line, {}

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        self._depth -= 1
        if self._open and _local(name) == self._tag:
            self._finished.append(self._open)
            self._open = None
        elif self._open:
            self._open[1][_local(name)] = "".join(self._text)
        self._text = []


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()
