"""A report of the loads, from which all that a router knows of them is made."""

from typing import NamedTuple

from dtar.arrays import FloatArray
from dtar.envs.links.flows import Totals


class Report(NamedTuple):
    """It is a copy, so nothing that follows shows in it."""

    loads_gbps: FloatArray
    """In the rows of `Conditions.capacities_gbps`, so the arcs come first."""
    staleness: float
    """The share of the traffic that the loads do not hold: the flows that are not placed yet."""
    totals: Totals
    """Of the whole snapshot."""
