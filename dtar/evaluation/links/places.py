"""What each place was offered and served, and at what delay."""

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links.outcome import Fate, Outcome
from dtar.envs.links.snapshot import Snapshot
from dtar.network.traffic.cities import Cities

# Delays are counted in steps of this size, so that memory does not grow with the snapshots.
STEP_MS = 0.05
STEPS = 2**20
PERCENTILE = 0.95


def place_shares(snapshot: Snapshot) -> tuple[IntArray, IntArray, FloatArray]:
    """Each flow with each of its places, and the Gbit/s. Two places have half each."""
    sites = np.stack([snapshot.flows.source, snapshot.flows.destination])
    end, flow = np.nonzero(sites < snapshot.conditions.places)
    return flow, sites[end, flow], snapshot.flow_gbps / np.bincount(flow)[flow]


class PlaceTally:
    """For one router in one scenario."""

    def __init__(self, places: Cities) -> None:
        self._places, self._snapshots = places, 0
        self._gbps = np.zeros((len(Fate), len(places)))
        self._gbps_ms = np.zeros(len(places))
        self._cells, self._cell_gbps = np.zeros(0, np.int64), np.zeros(0)
        """The served traffic by place × STEPS + step of delay, in rising order."""

    def add(self, outcome: Outcome) -> None:
        flow, place, gbps = place_shares(outcome.snapshot)
        fate, count = outcome.fates[flow], len(self._places)
        self._gbps += np.bincount(fate * count + place, gbps, self._gbps.size).reshape(-1, count)
        served = fate == Fate.SERVED
        place, gbps, delay_ms = place[served], gbps[served], outcome.delays_ms[flow[served]]
        self._gbps_ms += np.bincount(place, gbps * delay_ms, count)
        steps = np.minimum(np.rint(delay_ms / STEP_MS), STEPS - 1).astype(np.int64)
        self._count(place * STEPS + steps, gbps)
        self._snapshots += 1

    def table(self) -> pd.DataFrame:
        places, mean = self._places, self._gbps / self._snapshots
        served = self._gbps[Fate.SERVED]
        return pd.DataFrame(
            {
                "place": places.names,
                "country": places.countries or "",
                "offered_gbps": mean.sum(axis=0),
                "served_gbps": mean[Fate.SERVED],
                "uncovered_gbps": mean[Fate.UNCOVERED],
                "ground_blocked_gbps": mean[Fate.UNCOVERED] + mean[Fate.GROUND_BLOCKED],
                "delay_ms": self._gbps_ms / np.where(served, served, np.nan),
                "delay_p95_ms": self._percentile_ms(),
            }
        )

    def _count(self, cells: IntArray, gbps: FloatArray) -> None:
        self._cells, cell = np.unique(np.append(self._cells, cells), return_inverse=True)
        self._cell_gbps = np.bincount(cell, np.append(self._cell_gbps, gbps)).astype(float)

    def _percentile_ms(self) -> FloatArray:
        place, step = np.divmod(self._cells, STEPS)
        by_place = pd.Series(self._cell_gbps).groupby(place)
        reached = (by_place.cumsum() >= PERCENTILE * by_place.transform("sum")).to_numpy()
        places, first = np.unique(place[reached], return_index=True)
        delay_ms = np.full(len(self._places), np.nan)
        delay_ms[places] = step[reached][first] * STEP_MS
        return delay_ms
