"""The network at one moment: what works, how long it takes, and what it holds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.geometry import Geometry
from dtar.network.graph.adjacency import Adjacency

# Sums of equal flows may pass a capacity by a rounding error.
CAPACITY_SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Conditions:
    """All of a snapshot but its flows."""

    step: int
    graph: Adjacency
    """The satellites, with an arc for each direction of each link."""
    links: IntArray
    capacity_gbps: float
    """Of a link."""
    ground_gbps: float
    """Of a satellite's ground link, each way."""
    geometry: Geometry
    working: BoolArray
    """Of each link."""
    satellite_up: BoolArray
    surge: FloatArray
    """The factor on the demand from or to each place."""
    mean_offered_gbps: float
    """Over a normal day."""
    flows: int

    @property
    def arcs(self) -> int:
        return 2 * len(self.links)

    @property
    def working_arcs(self) -> int:
        return 2 * int(self.working.sum())

    @cached_property
    def arc_delay_ms(self) -> FloatArray:
        """Infinite where the link is down."""
        return np.where(self.working, self.geometry.delay_ms, np.inf).repeat(2)

    @cached_property
    def capacities_gbps(self) -> FloatArray:
        """A row for each thing that has a capacity, and 0 where that is down.

        The arcs come first, then each satellite's uplink, then each one's downlink. Every vector
        of loads has the same rows.
        """
        ground = self.satellite_up * float(self.ground_gbps)
        return np.concatenate([self.working.repeat(2) * float(self.capacity_gbps), ground, ground])

    def ground_rows(self, vector: FloatArray) -> FloatArray:
        """A view of the uplinks and the downlinks in it, (2, satellites)."""
        return vector[self.arcs :].reshape(2, -1)
