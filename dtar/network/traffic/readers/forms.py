"""What the readers of places and of demand share: the choice of a sheet, and forms not read."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TypeVar

from dtar.errors import InputError
from dtar.io.columns import MAX_TITLE_ROWS, Headings, heading_key
from dtar.io.sheet import Sheet

Result = TypeVar("Result")

_YAML_LINE = re.compile(r"- .*|[^:,;\t]+:(?: .*)?")


def read_sheet(
    tables: Sequence[Sheet], required: Headings, read: Callable[[Sheet], Result]
) -> Result:
    """Reads the first sheet with the `required` headings, or else the first that can be read."""
    tops = [list(islice(table.rows(), MAX_TITLE_ROWS)) for table in tables]
    for table, top in zip(tables, tops, strict=True):
        rows = (set(map(heading_key, row.cells)) for row in top)
        if any(all(map(keys.intersection, required.values())) for keys in rows):
            return read(table)
    failures = []
    for table, top in zip(tables, tops, strict=True):
        try:
            return read(table)
        except InputError as error:
            failures.append((len(top), error))
    # The longest sheet is the likeliest to be meant.
    raise max(failures, key=lambda failure: failure[0])[1]


def is_yaml(text: str) -> bool:
    """To be asked only of a text that is no table, since titles may look like YAML too."""
    last_lines = text[-1000:].strip().split("\n")[-2:]
    return len(last_lines) == 2 and all(_YAML_LINE.fullmatch(line.strip()) for line in last_lines)
