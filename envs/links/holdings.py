"""What each flow holds, and its release when the flow ends or loses its route."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.geometry import GroundLegs
from dtar.envs.links.live import Live, idle_network, leg_rows, release
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import Paths

ENDED, USED = 0, 1


class Placed(NamedTuple):
    """What the last placement of each flow gave."""

    legs: IntArray
    start: IntArray
    stop: IntArray
    """Of the path that it tried, in `Holdings.arcs`."""
    served: BoolArray
    blocked: BoolArray
    holds: BoolArray
    reads: IntArray
    """The arcs whose current load the placement could read."""
    widenings: IntArray
    by_end: IntArray
    end_s: FloatArray
    """The flows that ever end, in that order, and when."""
    counts: IntArray
    """How many of those have ENDED, and how many of the arcs are USED."""
    holds_legs: bool
    """If not, an access rule holds the ground for them."""


class Holdings:
    def __init__(
        self, conditions: Conditions, flows: FlowTable, end_s: FloatArray, holds_legs: bool
    ) -> None:
        self.conditions, self._flows, self._end_s, count = conditions, flows, end_s, len(end_s)
        self.live = idle_network(conditions, flows.size_gbps)
        by_end = np.argsort(end_s, kind="stable")[: np.isfinite(end_s).sum()]
        start, stop, reads, widenings = np.zeros((4, count), np.int64)
        served, blocked, holds = np.zeros((3, count), bool)
        self.placed = Placed(
            np.full((count, 2), NONE), start, stop, served, blocked, holds, reads, widenings,
            by_end, end_s[by_end], np.zeros(2, np.int64), holds_legs,
        )  # fmt: skip
        self.arcs: IntArray = np.empty(count, np.int64)
        """Every path that was ever tried. It only grows."""

    def paths(self, flows: IntArray) -> Paths:
        return Paths(self.arcs, self.placed.start[flows], self.placed.stop[flows])

    def end_flows(self, now_s: float) -> None:
        end_flows(self.live, self.placed, self.arcs, now_s)

    def move_to(self, conditions: Conditions, now_s: float) -> IntArray:
        """Returns the served flows that have lost a leg or a link. They hold nothing any more."""
        placed, before = self.placed, self.live
        self.end_flows(now_s)
        active = np.flatnonzero(placed.served & (self._end_s > now_s))
        sites = np.stack([self._flows.source[active], self._flows.destination[active]], axis=1)
        geometries = before.legs, conditions.geometry.legs, conditions.satellite_up
        legs = _same_legs(*geometries, placed.legs[active], sites, conditions.places)
        is_cut = self.paths(active).totals(conditions.arc_delay_ms) == np.inf
        broken = active[is_cut | (legs == NONE).any(axis=1)]
        _release_all(before, placed, self.arcs, broken)
        placed.legs[active] = legs
        self.conditions, self.live = conditions, idle_network(conditions, before.size)
        self.live.loads[:] = before.loads
        np.copyto(self.live.surcharge_ms, before.surcharge_ms, where=before.loads > 0)
        return broken


@compiled
def end_flows(live: Live, placed: Placed, arcs: IntArray, now_s: float) -> None:
    counts = placed.counts
    while counts[ENDED] < len(placed.by_end) and placed.end_s[counts[ENDED]] <= now_s:
        _release(live, placed, arcs, placed.by_end[counts[ENDED]])
        counts[ENDED] += 1


@compiled
def _release_all(live: Live, placed: Placed, arcs: IntArray, flows: IntArray) -> None:
    for flow in flows:
        _release(live, placed, arcs, flow)


@compiled
def _release(live: Live, placed: Placed, arcs: IntArray, flow: int) -> None:
    if not placed.holds[flow]:
        return
    placed.holds[flow] = False
    for index in range(placed.start[flow], placed.stop[flow]):
        release(live, arcs[index])
    for end in range(2 * placed.holds_legs):
        for row in leg_rows(live, end, placed.legs[flow, end]):
            if row != NONE:
                release(live, row)


@compiled
def _same_legs(
    before: GroundLegs, now: GroundLegs, up: BoolArray, legs: IntArray, sites: IntArray, places: int
) -> IntArray:
    """The numbers that `legs` have `now`, or NONE where the satellite is out of sight or down."""
    found = np.full(legs.shape, NONE)
    for flow in range(len(legs)):
        for end in range(2):
            satellite, gateway = before.satellite[legs[flow, end]], before.gateway[legs[flow, end]]
            site = sites[flow, end] if gateway == NONE else places + gateway
            for leg in range(now.start[site], now.start[site + 1]):
                if now.satellite[leg] == satellite and up[satellite]:
                    found[flow, end] = leg
    return found
