"""What became of a snapshot's flows under one router, and the figures of that."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.routes import Routes
from dtar.envs.links.snapshot import Snapshot
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import Paths

CARRIED_COLUMNS = (
    "carried_gbps",
    "path_delay_ms",
    "delay_p95_ms",
    "stretch",
    "peak_utilisation",
    "carried_at_least_gbps",
    "served_gbps",
    "delay_ms",
)
# Two linked satellites can pass through one point, and a stretch must not divide by that.
LEAST_DELAY_MS = 1e-3


class Fate(IntEnum):
    SERVED = 0
    UNCOVERED = 1
    GROUND_BLOCKED = 2
    LOST = 3


@dataclass(frozen=True)
class Outcome:
    """Of a snapshot, or of a window's sample. The arrays have a row for each open flow."""

    snapshot: Snapshot
    tried: Routes
    """A flow that its router dropped, or that was blocked, tried nothing."""
    served: BoolArray
    blocked: BoolArray
    given_up: BoolArray
    """Of all the flows: those that were lost, and that a fixed access rule has since made local."""

    @cached_property
    def routed(self) -> IntArray:
        """The open flows that were neither blocked nor local. The next four are of these."""
        has_no_arc = self.tried.paths.stop == self.tried.paths.start
        return np.flatnonzero(~(self.blocked | (self.served & has_no_arc)))

    @cached_property
    def paths(self) -> Paths:
        return self.tried.paths.of(self.routed)

    @property
    def carried(self) -> BoolArray:
        return self.served[self.routed]

    @cached_property
    def ends(self) -> IntArray:
        """The first and last satellite, (2, routed). If none was tried, the shortest route's."""
        snapshot = self.snapshot
        tried = self.tried.satellites(snapshot.conditions).T
        return np.where(tried == NONE, [snapshot.source, snapshot.destination], tried)[
            :, self.routed
        ]

    @cached_property
    def held_gbps(self) -> FloatArray:
        """In the rows of `Conditions.capacities_gbps`."""
        snapshot = self.snapshot
        held_gbps = self.routes.loads(snapshot.conditions, snapshot.flow_gbps)
        if snapshot.access is not None:
            held_gbps[snapshot.conditions.arcs :] = snapshot.access.loads_gbps[
                snapshot.conditions.arcs :
            ]
        return held_gbps

    @property
    def loads_gbps(self) -> FloatArray:
        """Of each arc."""
        return self.held_gbps[: self.snapshot.conditions.arcs]

    @cached_property
    def link_utilisation(self) -> FloatArray:
        """Of each link's fuller direction. NaN where it is down."""
        conditions = self.snapshot.conditions
        fuller = self.loads_gbps.reshape(-1, 2).max(axis=1) / conditions.capacity_gbps
        return np.where(conditions.working, fuller.clip(max=1), np.nan)

    @property
    def asked_gbps(self) -> FloatArray:
        """The load of each arc if the lost flows were counted too."""
        return self.snapshot.flow_gbps * np.bincount(
            self.paths.arcs, minlength=len(self.loads_gbps)
        )

    @cached_property
    def fates(self) -> IntArray:
        """Of every flow of the snapshot, as are `routes` and `delays_ms`."""
        snapshot = self.snapshot
        fates = np.where(snapshot.granted[:, 0] == NONE, Fate.GROUND_BLOCKED, Fate.SERVED)
        fates[~snapshot.is_covered] = Fate.UNCOVERED
        fates[self.given_up] = Fate.LOST
        unserved = np.where(self.blocked, Fate.GROUND_BLOCKED, Fate.LOST)
        fates[snapshot.open] = np.where(self.served, Fate.SERVED, unserved)
        return fates

    @cached_property
    def routes(self) -> Routes:
        """A flow that was not served has none."""
        legs, row = self.snapshot.granted.copy(), np.full(len(self.fates), NONE)
        legs[self.snapshot.open] = np.where(self.served[:, None], self.tried.legs, NONE)
        legs[self.given_up] = NONE
        row[self.snapshot.open[self.served]] = np.flatnonzero(self.served)
        return Routes(legs, self.tried.paths.of(row))

    @cached_property
    def delays_ms(self) -> FloatArray:
        """From ground to ground. NaN where the flow was not served."""
        return self.routes.delay_ms(self.snapshot.conditions)


def offered_figures(snapshot: Snapshot, outcome: Outcome | None = None) -> dict[str, float]:
    """How the offered traffic divides. Without an `outcome`, every open flow counts as routed."""
    offered, blocked, routed = len(snapshot.is_covered), snapshot.ground_blocked, len(snapshot.open)
    if outcome is not None:
        blocked, routed = blocked + int(outcome.blocked.sum()), len(outcome.routed)
        routed += int(outcome.given_up.sum())
    flows = {
        "offered_gbps": offered,
        "ground_blocked_gbps": blocked,
        "local_gbps": offered - blocked - routed,
        "routed_gbps": routed,
        "uncovered_gbps": offered - int(snapshot.is_covered.sum()),
    }
    return {name: count * snapshot.flow_gbps for name, count in flows.items()}


def carried_figures(outcome: Outcome) -> dict[str, float]:
    """A delay or a stretch is NaN where there is no such flow."""
    snapshot, carried = outcome.snapshot, outcome.routed[outcome.carried]
    conditions, served_ms = snapshot.conditions, outcome.delays_ms[outcome.fates == Fate.SERVED]
    carried_gbps = len(carried) * snapshot.flow_gbps
    figures = dict.fromkeys(CARRIED_COLUMNS, np.nan) | {
        "carried_gbps": carried_gbps,
        "carried_at_least_gbps": carried_gbps,
        "peak_utilisation": min(outcome.loads_gbps.max() / conditions.capacity_gbps, 1.0),
        "served_gbps": (len(served_ms) - len(carried)) * snapshot.flow_gbps + carried_gbps,
        "delay_ms": served_ms.mean() if len(served_ms) else np.nan,
    }
    if not len(carried):
        return figures
    path_ms = outcome.tried.paths.totals(conditions.arc_delay_ms)[carried]
    taken_ms, shortest_ms = (
        snapshot.chosen_ms(outcome.tried)[carried],
        snapshot.shortest_ms[carried],
    )
    return figures | {
        "path_delay_ms": path_ms.mean(),
        "delay_p95_ms": float(np.percentile(path_ms, 95)),
        "stretch": max(taken_ms.sum(), LEAST_DELAY_MS) / max(shortest_ms.sum(), LEAST_DELAY_MS),
    }
