"""A table of results, before a writer gives it a format."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from dtar.results.metrics import CHANGES, SERVED_SHARE, UNKNOWN, Metric, in_digits
from dtar.results.statistics import Estimate
from dtar.results.wording import gbps


class Number(NamedTuple):
    """A value in the unit in which it is shown. Its interval may be NaN.

    `of`, `difference` and `change` keep the interval within what is possible.
    """

    value: Estimate
    places: int
    signed: bool = False
    unit: str = ""
    most: float = math.inf
    bound: str = ""
    """`>` or `<`, where the true value is higher or lower."""

    @classmethod
    def of(cls, metric: Metric, value: Estimate | float, unit: str = "") -> Self:
        possible = value.within(metric.possible) if isinstance(value, Estimate) else Estimate(value)
        most = metric.possible.most * metric.scale
        return cls(possible.scaled(metric.scale), metric.digits, unit=unit, most=most)

    @classmethod
    def of_gbps(cls, rate: float) -> Self:
        return cls(Estimate(rate), len(gbps(rate).partition(".")[2]))

    @classmethod
    def of_share(cls, share: float) -> Self:
        return cls.of(SERVED_SHARE, share)

    @classmethod
    def difference(cls, metric: Metric, gap: Estimate, unit: str = "") -> Self:
        possible = gap.within(metric.possible.differences)
        return cls(possible.scaled(metric.scale), metric.digits, signed=True, unit=unit)

    @classmethod
    def change(cls, share: Estimate, unit: str = "") -> Self:
        """A relative difference, in per cent."""
        return cls(share.within(CHANGES).scaled(100), 1, signed=True, unit=unit)

    @classmethod
    def change_of(cls, value: float, before: float) -> Self:
        return cls.change(Estimate(value / before - 1))

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.value.mean)

    @property
    def mean(self) -> str:
        if not self.is_known:
            return UNKNOWN
        return self.bound + self._digits(self.value.mean) + self.unit

    def interval(self, between: str = " to ") -> str:
        """Empty if there is none."""
        _, low, high = self.value
        return self._digits(low) + between + self._digits(high) if low < high else ""

    def __str__(self) -> str:
        ends = self.interval(", ")
        return f"{self.mean} [{ends}]" if ends else self.mean

    def _digits(self, part: float) -> str:
        sign = "+" * (self.signed and part > 0)
        return sign + in_digits(part + 0.0, self.places, self.most).replace("-", "−")


class Words(NamedTuple):
    """Text that a page sets off by the CSS class `style`, with a smaller `note`."""

    text: str
    note: str = ""
    style: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.note}".strip()


class RouterName(NamedTuple):
    """A page gives it the router's colour and a `note`, and its row the CSS class `style`."""

    name: str
    note: str = ""
    style: str = ""

    def __str__(self) -> str:
        return self.name


Cell = str | int | Number | Words | RouterName | Metric
"""A heading is a cell too."""
Cells = dict[Cell, Cell]
"""One row."""


class Table(NamedTuple):
    """Every row has the first one's headings. The first column names the rows."""

    rows: Sequence[Mapping[Cell, Cell]]
    name: str = ""
    """Its files' stem."""
    title: str = ""
    caption: str = ""

    @property
    def headings(self) -> list[Cell]:
        return list(self.rows[0])

    @property
    def metrics(self) -> list[Metric]:
        return [heading for heading in self.headings if isinstance(heading, Metric)]

    def column(self, heading: Cell) -> list[Cell]:
        return [row[heading] for row in self.rows]

    def is_numeric(self, heading: Cell) -> bool:
        return any(isinstance(cell, Number | int) for cell in self.column(heading))

    def as_text(self) -> list[list[str]]:
        """The headings, and then each row."""
        lines = [self.headings, *([row[heading] for heading in self.headings] for row in self.rows)]
        return [[text_of(cell) for cell in cells] for cells in lines]

    def only(self, *headings: Cell) -> Self:
        return self._replace(rows=[{h: row[h] for h in headings} for row in self.rows])

    def without(self, *headings: Cell) -> Self:
        return self.only(*(heading for heading in self.headings if heading not in headings))


def text_of(cell: Cell) -> str:
    """On one line."""
    if isinstance(cell, Metric):
        return cell.heading
    return f"{cell:,}" if isinstance(cell, int) else " ".join(str(cell).split())
