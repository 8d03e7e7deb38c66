"""The network at one moment: what works, how long it takes, and what it holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.geometry import Geometry
from dtar.network.graph.adjacency import Adjacency

# Sums of equal flows may pass a capacity by a rounding error.
CAPACITY_SLACK = 1 + 1e-9
SENDING, RECEIVING = 0, 1


class GroundRows(NamedTuple):
    """Views into a vector of capacities or loads. Each has a row for sending and for receiving."""

    users: FloatArray
    feeders: FloatArray
    """Both (2, satellites)."""
    gateways: FloatArray


@dataclass(frozen=True)
class Conditions:
    """All of a snapshot, or of a tick, but its flows."""

    step: int
    graph: Adjacency
    """The satellites, with an arc for each direction of each link."""
    links: IntArray
    capacity_gbps: float
    """Of a link."""
    ground_gbps: float
    feeder_gbps: float
    """Of a satellite, each way: to its users, and to gateways."""
    gateway_gbps: FloatArray
    """Of each gateway, each way. It is 0 where that is down."""
    geometry: Geometry
    working: BoolArray
    """Of each link."""
    satellite_up: BoolArray
    surge: FloatArray
    """The factor on the demand from or to each place."""
    mean_offered_gbps: float
    """Over a normal day."""
    flows: int
    """In a snapshot, or alive on average in a window."""
    seconds: float = 0.0
    """After the constellation's epoch."""
    surge_place: int | None = None
    """The place at the centre of a surge."""

    @property
    def arcs(self) -> int:
        return 2 * len(self.links)

    @property
    def working_arcs(self) -> int:
        return 2 * int(self.working.sum())

    @property
    def any_gateway(self) -> int:
        """The last site."""
        return len(self.geometry.legs.start) - 2

    @property
    def places(self) -> int:
        return self.any_gateway - len(self.gateway_gbps)

    @cached_property
    def arc_delay_ms(self) -> FloatArray:
        """Infinite where the link is down."""
        return np.where(self.working, self.geometry.delay_ms, np.inf).repeat(2)

    @cached_property
    def capacities_gbps(self) -> FloatArray:
        """A row for each thing that has a capacity, and 0 where that is down.

        The arcs come first. Then, for the sending end of a flow and again for the receiving end:
        each satellite's link to its users, each one's feeder, and each gateway. Every vector of
        loads or prices has the same rows.
        """
        up = self.satellite_up.astype(float)
        ground = up * self.ground_gbps, up * self.feeder_gbps, self.gateway_gbps
        arcs = self.working.repeat(2) * float(self.capacity_gbps)
        return np.concatenate([arcs, *ground, *ground])

    def ground_rows(self, vector: np.ndarray) -> GroundRows:
        satellites = len(self.satellite_up)
        by_end = vector[self.arcs :].reshape(2, -1)
        return GroundRows(*np.split(by_end, [satellites, 2 * satellites], axis=1))

    def full_rows(self, loads_gbps: FloatArray, flow_gbps: float) -> BoolArray:
        """Those that work, and have no room for one more flow."""
        capacities = self.capacities_gbps
        return (capacities > 0) & (loads_gbps > capacities * CAPACITY_SLACK - flow_gbps)
