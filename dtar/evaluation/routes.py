"""The path and delay between two places at one time, on a network that carries nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from dtar.envs.links.access import snapshot_access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.engine import LinkRouter, play
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.geometry import geometry_at
from dtar.envs.links.routes import shortest_routes
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.world import LinkWorld
from dtar.errors import InputError
from dtar.network.earth import zenith
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.paths import hop_distances
from dtar.network.traffic.gateways import ANY_GATEWAY
from dtar.network.traffic.places import End, Place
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
    gateway: str | None = None
    """The one that it uses, if an end is a gateway."""


class Journey(NamedTuple):
    """The routes between two ends at one time after another."""

    routes: list[Route]
    changes: list[float]
    """The times at which the best route is another than before."""
    handovers: list[float]
    """Those at which a flow that keeps its route until a leg or a link is lost gets a new one."""


def _way(route: Route) -> tuple[list[int], str | None]:
    return route.satellites, route.gateway


@dataclass(frozen=True)
class RouteFinder:
    """Under a fixed access rule, every router starts and ends where `flat` does."""

    world: LinkWorld
    name: str
    router: LinkRouter

    def follow(self, start: End, end: End, times: Iterable[float]) -> Journey:
        journey, kept = Journey([], [], []), None
        for at in times:
            snapshot = self._snapshot(start, end, at)
            best = self._route(start, end, at, snapshot)
            if journey.routes and _way(best) != _way(journey.routes[-1]):
                journey.changes.append(at)
            if kept and not self._still_works(kept, snapshot):
                journey.handovers.extend([at] * best.reachable)
                kept = None
            kept = kept or (best if best.reachable else None)
            journey.routes.append(best)
        return journey

    def _still_works(self, route: Route, snapshot: Snapshot) -> bool:
        conditions, path = snapshot.conditions, route.satellites
        legs, names = conditions.geometry.legs, self.world.snapshots.network.gateways.names
        for satellite, (first, stop) in zip((path[0], path[-1]), snapshot.in_view[0], strict=True):
            gateways = legs.gateway[first:stop][legs.satellite[first:stop] == satellite]
            if not any(one == NONE or names[one] == route.gateway for one in gateways):
                return False
        neighbour, arc = conditions.graph
        arcs = [arc[here, neighbour[here] == there] for here, there in pairwise(path)]
        return all(conditions.working[own // 2] for own in arcs)

    def _route(self, start: End, end: End, at: float, snapshot: Snapshot) -> Route:
        conditions, network = snapshot.conditions, self.world.snapshots.network
        for one, (first_leg, stop) in zip((start, end), snapshot.in_view[0], strict=True):
            if first_leg == stop:
                return Route(at, self.name, reason=self._uncovered(one))
        if not shortest_routes(conditions, snapshot.in_view).exist[0]:
            return Route(at, self.name, reason=self._apart(start, end, conditions))
        rng = generator(self.world.config.seed, Stream.ROUTER)
        [outcome] = play(self.world, snapshot, self.router, rng).samples
        if not (taken := outcome.routes).exist[0]:
            return Route(at, self.name, reason=self._dropped(snapshot))
        [satellites] = taken.paths.satellites(taken.satellites(conditions)[:, 0], conditions.links)
        gateway = taken.gateways(conditions).max()
        return Route(
            at,
            self.name,
            reachable=True,
            satellites=satellites.tolist(),
            names=[network.constellation.names[satellite] for satellite in satellites],
            domains=[domain for domain, _ in groupby(self.world.graph.labels[satellites].tolist())],
            delay_ms=float(outcome.delays_ms[0]),
            gateway=None if gateway == NONE else network.gateways.names[gateway],
        )

    def _snapshot(self, start: End, end: End, at: float) -> Snapshot:
        """Of a network that has these two ends for its places, and one flow."""
        if not abs(at) <= MAX_SECONDS:
            raise InputError(
                f"The time is {at}, but it must be within ±{MAX_SECONDS:,.0f} seconds."
            )
        snapshots, rules = self.world.snapshots, self.world.config.routing
        places = [one for one in (start, end) if isinstance(one, Place)]
        if not places:
            raise InputError(f"{start.name} and {end.name} are both gateways. Give one place.")
        up = zenith(*np.array([place[1:] for place in places]).T)
        step = int(at // rules.step_seconds) % rules.steps
        normal = snapshots.intact(step, at, geometry_at(snapshots.network, at, up))
        working = normal.working & normal.geometry.usable
        conditions = replace(normal, working=working, surge=np.ones(len(places)))
        source, destination = (
            np.array([min(row, len(places) - 1) if isinstance(one, Place) else 1 + one.number])
            for row, one in enumerate((start, end))
        )
        # However large the run's flows are, this one fits everywhere.
        capacities = conditions.capacities_gbps
        size_gbps = capacities[capacities > 0].min(initial=normal.mean_offered_gbps / normal.flows)
        flow = FlowTable(source, destination, float(size_gbps))
        is_joint = self.world.config.ground.access == "joint"
        access = None if is_joint else snapshot_access("shortest", conditions, flow)
        return Snapshot(conditions, flow, access, is_alone=True)

    def _uncovered(self, end: End) -> str:
        ground = self.world.snapshots.config.ground
        within = f" within {ground.max_range_km:g} km" if ground.max_range_km else ""
        sees = "No gateway sees a" if end.name == ANY_GATEWAY else f"{end.name} sees no"
        return f"{sees} satellite{within} above {ground.min_elevation_deg:g}°."

    def _apart(self, start: End, end: End, conditions: Conditions) -> str:
        down = int((~conditions.working).sum())
        polar = self.world.snapshots.config.links.polar_cutoff_deg is not None
        why = "out of sight" + polar * " or beyond links.polar_cutoff_deg"
        why += any(lost.any() for lost in self.world.snapshots.outage) * " or in the outage"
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
