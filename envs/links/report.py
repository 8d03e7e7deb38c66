"""A report of the loads, from which all that a router knows of them is made."""

from typing import NamedTuple

from dtar.arrays import FloatArray
from dtar.envs.links.flows import Totals

# The least weight of a new report in the running mean.
FORGETTING = 0.3


class Report(NamedTuple):
    """It is a copy, so nothing that follows shows in it."""

    loads_gbps: FloatArray
    """In the rows of `Conditions.capacities_gbps`, so the arcs come first."""
    mean_gbps: FloatArray
    """The running mean of the reports. In a snapshot, whose loads only grow, it is the last."""
    staleness: float
    """In a snapshot, the share of the flows that are not placed yet. In a window, the report's
    age over a flow's life, up to 1."""
    totals: Totals
    """Of the whole snapshot, or of the flows that were alive at a window's report."""
    number: int = 0
    """From 1. Before the first report it is 0, and the links count as empty."""
    is_of_a_window: bool = False

    @property
    def remembered(self) -> int:
        """How many reports the mean holds."""
        return self.number if self.is_of_a_window else 1

    def blend_gbps(self, memory: float) -> FloatArray:
        """From the last report at 0 to the running mean at 1."""
        return self.loads_gbps + memory * (self.mean_gbps - self.loads_gbps)


def running_mean(mean: FloatArray, newest: FloatArray, remembered: int) -> FloatArray:
    """`remembered` counts the `newest`."""
    return newest if remembered <= 1 else mean + max(1 / remembered, FORGETTING) * (newest - mean)
