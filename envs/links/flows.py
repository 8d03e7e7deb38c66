"""Flows: as the demand gives them, and as a router meets them."""

from typing import NamedTuple

from dtar.arrays import FloatArray, IntArray


class FlowTable(NamedTuple):
    """In order of arrival. No router and no partition shapes it."""

    source: IntArray
    destination: IntArray
    """Places."""
    size_gbps: float


class Arrivals(NamedTuple):
    """Flows that need a link, in order of arrival."""

    source: IntArray
    destination: IntArray
    """Satellites."""
    leg_ms: FloatArray
    """(flows, 2): the delay between each end and its satellite."""
    ground_use: FloatArray
    """(flows, 2): the utilisation of the uplink and of the downlink as the flow arrives."""
    size_gbps: float

    def of(self, rows: IntArray) -> "Arrivals":
        """A copy, so that it holds nothing of the other flows."""
        ends = self.source[rows], self.destination[rows]
        return Arrivals(*ends, self.leg_ms[rows], self.ground_use[rows], self.size_gbps)


class Totals(NamedTuple):
    """The routed flows that each satellite sends and receives."""

    sent: IntArray
    received: IntArray
    flow_gbps: float
