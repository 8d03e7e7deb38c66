"""The routers that have no domains."""

from dataclasses import dataclass

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.prices import CONGESTION_MS
from dtar.envs.links.simulator import LinkSimulator, Report, no_domains
from dtar.envs.links.snapshots import Snapshot
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.satellite_paths import Paths, cheapest_satellite_paths
from dtar.routers.protocol import LinkRouter

# Flows share this many draws of the noise, so that memory does not grow with flows × links.
NOISE_DRAWS = 64


class Flat(LinkRouter):
    """The shortest delay over the working links."""

    def play(self, snapshot: Snapshot, reports: int, rng: np.random.Generator) -> Outcome:
        simulator = LinkSimulator(snapshot)
        simulator.send(snapshot.shortest_paths)
        return simulator.outcome()


class FlatLive(LinkRouter):
    """The cheapest path at live prices: the second step, with the whole network as one domain."""

    def play(self, snapshot: Snapshot, reports: int, rng: np.random.Generator) -> Outcome:
        simulator, everything = LinkSimulator(snapshot), no_domains(snapshot.satellites)
        simulator.follow(everything, np.zeros((len(snapshot.source), 1), np.int64))
        return simulator.outcome()


@dataclass(frozen=True)
class FlatReported(LinkRouter):
    """The cheapest path on every link's reported load, with a surcharge and noise.

    Like a domain router it is told the total traffic, here of each satellite.
    `benchmarks/rival_search.py` chose the defaults on validation snapshots.
    """

    congestion_weight: float = 0.415
    exponent: float = 2.39
    """On the reported utilisation."""
    projection: float = 0.105
    """From 0 to 1: how far a load is scaled up by the share of the flows that it holds."""
    surcharge_ms: float = 27.7
    """For a link whose two satellites, with those near them, have one link's worth of traffic."""
    spread: float = 6.0
    """How often each satellite's traffic is averaged with its neighbours' for that, rounded."""
    length: float = -1.0
    """The exponent with which the surcharge follows a link's delay."""
    noise: float = 0.413
    """Each flow sees each price times a lognormal factor of this σ."""
    noise_ms: float = 0.1
    """And plus an exponential term of this mean."""

    def play(self, snapshot: Snapshot, reports: int, rng: np.random.Generator) -> Outcome:
        simulator, conditions = LinkSimulator(snapshot), snapshot.conditions
        graph, capacity = conditions.graph, conditions.capacity_gbps
        ends = np.concatenate([snapshot.source, snapshot.destination])
        traffic = np.bincount(ends, minlength=snapshot.satellites) * snapshot.flow_gbps / capacity
        known = graph, conditions.arc_delay_ms, capacity, traffic
        for flows in snapshot.between_reports(reports):
            source, destination = snapshot.source[flows], snapshot.destination[flows]
            simulator.send(self.paths(*known, simulator.report(), source, destination, rng))
        return simulator.outcome()

    def paths(
        self,
        graph: Adjacency,
        delay_ms: FloatArray,
        capacity_gbps: float,
        traffic: FloatArray,
        report: Report,
        source: IntArray,
        destination: IntArray,
        rng: np.random.Generator,
    ) -> Paths:
        """All that the choice may know is in the arguments."""
        linked = graph.neighbour != NONE
        for _ in range(round(self.spread)):
            around = (traffic[graph.neighbour] * linked).sum(axis=1) / np.maximum(linked.sum(1), 1)
            traffic = (traffic + 2 * around) / 3
        pressure = np.zeros(len(delay_ms))
        pressure[graph.edge[linked]] = (traffic[:, None] + traffic[graph.neighbour])[linked] / 2
        works = np.isfinite(delay_ms)
        pressure[works] *= np.clip(delay_ms[works] / delay_ms[works].mean(), 0.5, 2) ** self.length
        utilisation = report.loads_gbps / capacity_gbps / (report.placed or 1) ** self.projection
        price_ms = (
            delay_ms
            + self.congestion_weight * CONGESTION_MS * utilisation**self.exponent
            + self.surcharge_ms * (1 - report.placed) * pressure
        )
        shape = NOISE_DRAWS, len(price_ms)
        noisy_ms = price_ms * rng.lognormal(0, self.noise, shape)
        noisy_ms += rng.exponential(self.noise_ms, shape)
        draw = rng.integers(NOISE_DRAWS, size=len(source))
        return cheapest_satellite_paths(graph, noisy_ms, source, destination, draw)
