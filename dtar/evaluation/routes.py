"""The path and delay between two places at one time, on a network that carries nothing else."""

from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from dtar.envs.links.access import shortest_access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.engine import LinkRouter, play
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.geometry import geometry_at
from dtar.envs.links.snapshots import Snapshot
from dtar.envs.links.world import LinkWorld
from dtar.errors import InputError
from dtar.network.earth import zenith
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.paths import hop_distances
from dtar.network.traffic.places import Place
from dtar.seeds import Stream, generator

MAX_SECONDS = 1e9


@dataclass(frozen=True)
class Route:
    """A path at one time: its satellites by number and by name, and its domains."""

    at: float
    """Seconds after the constellation's epoch."""
    router: str
    reachable: bool = False
    reason: str | None = None
    """Why there is no path."""
    satellites: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    domains: list[int] = field(default_factory=list)
    delay_ms: float | None = None
    """One way, ground legs included."""


@dataclass(frozen=True)
class RouteFinder:
    """Every router starts and ends where `flat` does."""

    world: LinkWorld
    name: str
    router: LinkRouter

    def route(self, start: Place, end: Place, at: float) -> Route:
        if not abs(at) <= MAX_SECONDS:
            raise InputError(
                f"The time is {at}, but it must be within ±{MAX_SECONDS:,.0f} seconds."
            )
        conditions = self._conditions(start, end, at)
        legs = conditions.geometry.legs
        for place, in_view in zip((start, end), np.diff(legs.start), strict=True):
            if not in_view:
                return Route(at, self.name, reason=self._uncovered(place))
        # However large the run's flows are, this one fits every link.
        least_gbps = min(conditions.capacity_gbps, conditions.ground_gbps)
        size_gbps = min(conditions.mean_offered_gbps / conditions.flows, least_gbps)
        flow = FlowTable(np.array([0]), np.array([1]), size_gbps)
        snapshot = Snapshot(conditions, flow, shortest_access(conditions, flow), is_alone=True)
        first, last = snapshot.access.satellites
        if first[0] == NONE:
            return Route(at, self.name, reason=self._apart(start, end, conditions))
        rng = generator(self.world.config.seed, Stream.ROUTER)
        paths = play(self.world, snapshot, self.router, rng).paths
        [satellites] = (
            paths.satellites(first, conditions.links) if snapshot.routed_gbps else [first]
        )
        if satellites[-1] != last[0]:
            return Route(at, self.name, reason=self._dropped(snapshot))
        network, legs_ms = self.world.snapshots.network, snapshot.access.leg_ms.sum()
        return Route(
            at,
            self.name,
            reachable=True,
            satellites=satellites.tolist(),
            names=[network.constellation.names[satellite] for satellite in satellites],
            domains=[domain for domain, _ in groupby(self.world.graph.labels[satellites].tolist())],
            delay_ms=float(legs_ms + paths.totals(conditions.arc_delay_ms).sum()),
        )

    def _conditions(self, start: Place, end: Place, at: float) -> Conditions:
        """Of a network with these two places alone."""
        snapshots = self.world.snapshots
        rules, up = snapshots.config.routing, zenith(*np.array([start[1:], end[1:]]).T)
        step = int(at // rules.step_seconds) % rules.steps
        normal = snapshots.normal_conditions(step, geometry_at(snapshots.network, at, up))
        return replace(normal, surge=np.ones(2))

    def _uncovered(self, place: Place) -> str:
        ground = self.world.snapshots.config.ground
        within = f" within {ground.max_range_km:g} km" if ground.max_range_km else ""
        return f"{place.name} sees no satellite{within} above {ground.min_elevation_deg:g}°."

    def _apart(self, start: Place, end: Place, conditions: Conditions) -> str:
        down = int((~conditions.working).sum())
        polar = self.world.snapshots.config.links.polar_cutoff_deg is not None
        why = "out of sight" + polar * " or beyond links.polar_cutoff_deg"
        return (
            f"No working links join a satellite over {start.name} to one over {end.name}."
            + bool(down) * f" {down:,} of the {len(conditions.working):,} links are {why}."
        )

    def _dropped(self, snapshot: Snapshot) -> str:
        graph, max_hops = self.world.graph, self.world.max_hops
        edges = graph.link_edges[snapshot.conditions.working]
        working = np.isin(np.arange(len(graph.edges)), edges)[None]
        distance = hop_distances(graph.adjacency, working, graph.labels[snapshot.destination])
        needed = distance[0, graph.labels[snapshot.source[0]]]
        if needed <= max_hops:
            return f"{self.name} dropped the flow, though a path of {needed} hops exists."
        return f"The domains are {needed} hops apart, and routing.max_hops is {max_hops}."
