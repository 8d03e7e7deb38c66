"""Flows: as the demand gives them, and as a router meets them."""

from typing import NamedTuple

from dtar.arrays import IntArray


class FlowTable(NamedTuple):
    """In order of arrival. No router and no partition shapes it."""

    source: IntArray
    destination: IntArray
    """Sites: each a place, a gateway, or any gateway."""
    size_gbps: float


class Arrivals(NamedTuple):
    """Flows that may need a link, in order of arrival."""

    source: IntArray
    destination: IntArray
    """Satellites. Under joint access they are only where a first step starts from."""
    free_end: IntArray
    """Which of the two may be at any gateway that the router likes, or NONE."""
    size_gbps: float

    def of(self, rows: IntArray) -> "Arrivals":
        """A copy, so that it holds nothing of the other flows."""
        ends = self.source[rows], self.destination[rows]
        return Arrivals(*ends, self.free_end[rows], self.size_gbps)


class Totals(NamedTuple):
    """The flows that each satellite sends over links, and receives. Under joint access, if idle."""

    sent: IntArray
    received: IntArray
    flow_gbps: float
