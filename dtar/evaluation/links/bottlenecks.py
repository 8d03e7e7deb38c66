"""Which links, ground links and gateways were full, and what traffic was lost to each."""

from enum import StrEnum

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.routes import shortest_routes
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.snapshots import Snapshots
from dtar.evaluation.links.optimum import Bounds
from dtar.network.graph.adjacency import NONE

# The optimum's prices leave traces on many rows. Those under this share of its loss are left out.
LEAST_BLAME = 1e-4


class Kind(StrEnum):
    LINK = "link"
    UPLINK = "uplink"
    DOWNLINK = "downlink"
    FEEDER = "feeder"
    GATEWAY = "gateway"


class Hardware:
    """All that has a capacity, in the order of `Kind`. Two directions count as one item."""

    def __init__(self, snapshots: Snapshots) -> None:
        self._network, self._links = snapshots.network, snapshots.links
        self._places = KDTree(snapshots.zenith)
        satellites, gateways = self._network.constellation.satellites, len(self._network.gateways)
        counts = len(self._links), satellites, satellites, satellites, gateways
        self.count, self._first = sum(counts), np.cumsum([0, *counts])
        links, up, down, feeders, stations = np.split(np.arange(self.count), self._first[1:-1])
        self.of_row = np.concatenate(
            [links.repeat(2), up, feeders, stations, down, feeders, stations]
        )

    def describe(self, items: IntArray, up: FloatArray) -> dict[str, list[str]]:
        """Their `kind` and `name`, and the place `near` the zenith `up` of each."""
        network, kinds = self._network, np.searchsorted(self._first, items, "right") - 1
        satellites, names = network.constellation.names, []
        for kind, number in zip(kinds, items - self._first[kinds], strict=True):
            if list(Kind)[kind] == Kind.LINK:
                names.append("-".join(satellites[end] for end in self._links[number]))
            else:
                is_gateway = list(Kind)[kind] == Kind.GATEWAY
                names.append((network.gateways.names if is_gateway else satellites)[number])
        return {
            "kind": [list(Kind)[kind].value for kind in kinds],
            "name": names,
            "near": [network.cities.names[place] for place in self._places.query(up)[1]],
        }

    def zenith(self, conditions: Conditions, items: IntArray) -> FloatArray:
        """Of the point under each item, which for a link is its middle."""
        geometry = conditions.geometry
        over, gateways = geometry.positions_km, geometry.zenith[len(self._network.cities) :]
        up = np.concatenate([over[self._links].sum(axis=1), over, over, over, gateways])[items]
        return up / np.linalg.norm(up, axis=1, keepdims=True).clip(min=1e-9)


class Losses:
    """Charges a snapshot's lost flows, in equal parts, to the full rows of their shortest routes.

    Under a fixed access rule a flow is lost either on the ground or on the links, and only the rows
    of that part are charged. In a window a lost flow's route may have room again, and its fullest
    row is then charged.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, conditions = snapshot, snapshot.conditions
        self._open = snapshot.shortest.rows(conditions, with_legs=snapshot.access is None)
        self._blocked_gbps = np.zeros_like(conditions.capacities_gbps)
        if snapshot.access is not None:
            blocked = snapshot.is_covered & (snapshot.granted[:, 0] == NONE)
            rows = shortest_routes(conditions, snapshot.in_view[blocked]).rows(conditions)
            self._blocked_gbps = self._charged(rows, snapshot.access.loads_gbps)

    def of_router(self, outcome: Outcome) -> FloatArray:
        """In Gbit/s, for each row of the capacities."""
        return self._blocked_gbps + self._charged(self._open[~outcome.served], outcome.held_gbps)

    def of_optimum(self, bounds: Bounds) -> FloatArray:
        """What it cannot serve goes to the rows that its duals blame."""
        lost_gbps = self._blocked_gbps.copy()
        if (blame := bounds.blame) is not None:
            unserved_gbps = self._snapshot.open_gbps - bounds.at_most_gbps
            lost_gbps[: len(blame)] += unserved_gbps * blame * (blame >= LEAST_BLAME)
        return lost_gbps

    def _charged(self, routes: sparse.csr_array, loads_gbps: FloatArray) -> FloatArray:
        snapshot, count = self._snapshot, routes.shape[1]
        full = snapshot.conditions.full_rows(loads_gbps, snapshot.flow_gbps)[:count].astype(float)
        parts_gbps = snapshot.flow_gbps / np.maximum(routes @ full, 1)
        lost_gbps = np.pad(full * (parts_gbps @ routes), (0, len(loads_gbps) - count))
        if snapshot.is_of_a_window:
            capacities = snapshot.conditions.capacities_gbps[:count]
            use = loads_gbps[:count] / np.where(capacities > 0, capacities, np.inf)
            open_again = sparse.csr_array(routes[(routes @ full == 0) & (routes @ use > 0)] * use)
            fullest = open_again.argmax(axis=1) if open_again.nnz else []
            np.add.at(lost_gbps, np.asarray(fullest, dtype=int), snapshot.flow_gbps)
        return lost_gbps


class BottleneckTally:
    """For one router in one scenario. An item is placed where it was when it cost the most."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware, self._snapshots = hardware, 0
        self._full, self._lost_gbps = np.zeros((2, hardware.count))
        self._worst_gbps, self._up = np.full(hardware.count, -1.0), np.zeros((hardware.count, 3))

    def add(self, snapshot: Snapshot, lost_gbps: FloatArray, loads_gbps: FloatArray | None) -> None:
        """Both are by row. The optimum has no `loads_gbps`."""
        hardware, conditions = self._hardware, snapshot.conditions
        lost_gbps = np.bincount(hardware.of_row, lost_gbps, hardware.count).astype(float)
        full = np.full(hardware.count, np.nan)
        if loads_gbps is not None:
            rows = conditions.full_rows(loads_gbps, snapshot.flow_gbps)
            full = np.bincount(hardware.of_row, rows, hardware.count).clip(max=1)
        worse = np.flatnonzero(((full > 0) | (lost_gbps > 0)) & (lost_gbps > self._worst_gbps))
        self._worst_gbps[worse], self._up[worse] = (
            lost_gbps[worse],
            hardware.zenith(conditions, worse),
        )
        self._full, self._lost_gbps = self._full + full, self._lost_gbps + lost_gbps
        self._snapshots += 1

    def table(self) -> pd.DataFrame:
        """A row for each item that was ever full or blamed, the costliest first."""
        items = np.flatnonzero(self._worst_gbps >= 0)
        items = items[np.lexsort((-np.nan_to_num(self._full[items]), -self._lost_gbps[items]))]
        named = pd.DataFrame(self._hardware.describe(items, self._up[items]), dtype=str)
        return named.assign(
            full_share=self._full[items] / self._snapshots,
            lost_gbps=self._lost_gbps[items] / self._snapshots,
        )
