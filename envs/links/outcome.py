"""What became of a snapshot's flows, and the figures of that."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.snapshots import Snapshot
from dtar.network.graph.satellite_paths import Paths

CARRIED_COLUMNS = (
    "carried_gbps",
    "path_delay_ms",
    "delay_p95_ms",
    "stretch",
    "peak_utilisation",
    "carried_at_least_gbps",
)
KNOWLEDGE_COLUMNS = ("live_reads", "report_records", "widenings_per_flow")
# Two linked satellites can pass through one point, and a stretch must not divide by that.
LEAST_DELAY_MS = 1e-3


class Outcome(NamedTuple):
    paths: Paths
    """What each routed flow tried. A flow that its router dropped tried nothing."""
    carried: BoolArray
    loads_gbps: FloatArray
    """Of each arc, at the end."""
    live_reads: IntArray
    widenings: IntArray
    """Of each routed flow."""
    report_records: int

    def asked_gbps(self, flow_gbps: float) -> FloatArray:
        """The load of each arc if the lost flows were counted too."""
        return flow_gbps * np.bincount(self.paths.arcs, minlength=len(self.loads_gbps))


def carried_figures(snapshot: Snapshot, outcome: Outcome) -> dict[str, float]:
    """The delays and the stretch are NaN where nothing was carried."""
    delay_ms, carried = snapshot.conditions.arc_delay_ms, outcome.carried
    carried_gbps = int(carried.sum()) * snapshot.flow_gbps
    figures = dict.fromkeys(CARRIED_COLUMNS, np.nan) | {
        "carried_gbps": carried_gbps,
        "carried_at_least_gbps": carried_gbps,
        "peak_utilisation": min(outcome.loads_gbps.max() / snapshot.conditions.capacity_gbps, 1.0),
    }
    if not carried.any():
        return figures
    taken_ms = outcome.paths.totals(delay_ms)[carried]
    shortest_ms = snapshot.shortest_paths.totals(delay_ms)[carried]
    return figures | {
        "path_delay_ms": taken_ms.mean(),
        "delay_p95_ms": float(np.percentile(taken_ms, 95)),
        "stretch": max(taken_ms.sum(), LEAST_DELAY_MS) / max(shortest_ms.sum(), LEAST_DELAY_MS),
    }


def knowledge_figures(outcome: Outcome) -> dict[str, float]:
    """The price of what the router knew. The means are NaN where no flow was routed."""
    flows = len(outcome.carried) or np.nan
    return {
        "live_reads": outcome.live_reads.sum() / flows,
        "report_records": float(outcome.report_records),
        "widenings_per_flow": outcome.widenings.sum() / flows,
    }
