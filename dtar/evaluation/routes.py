"""The path and delay between two places at one time, on a network that carries nothing else."""

from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from dtar.envs.links.access import ground_room, shortest_access
from dtar.envs.links.geometry import geometry_at
from dtar.envs.links.simulator import LinkSimulator, Report, domains_of
from dtar.envs.links.snapshots import Conditions, Snapshot
from dtar.envs.links.summarising import Summariser
from dtar.errors import InputError
from dtar.network.earth import zenith
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.paths import hop_distances
from dtar.network.graph.satellite_paths import Paths
from dtar.network.traffic.places import Place
from dtar.routers.protocol import Router
from dtar.routers.two_steps import TwoSteps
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
    """Without a `router`, it finds `flat`'s paths. Every router starts and ends where those do."""

    steps: TwoSteps
    name: str
    router: Router | None = None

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
        room, places = ground_room(conditions.satellite_up, 1), np.array([[0], [1]])
        ends = shortest_access(legs, places, room, conditions.graph, conditions.arc_delay_ms)
        if ends[0, 0] == NONE:
            return Route(at, self.name, reason=self._apart(start, end, conditions))
        snapshot = Snapshot(
            conditions, conditions.mean_offered_gbps / conditions.flows, 0, 0, *ends
        )
        paths = snapshot.shortest_paths if self.router is None else self._two_steps(snapshot)
        network = self.steps.snapshots.network
        [satellites] = paths.satellites(snapshot.source, network.constellation.links)
        if satellites[-1] != ends[1, 0]:
            return Route(at, self.name, reason=self._dropped(snapshot))
        place_of_leg = np.arange(2).repeat(np.diff(legs.start))
        legs_ms = legs.delay_ms[legs.satellite == ends[place_of_leg, 0]].sum()
        return Route(
            at,
            self.name,
            reachable=True,
            satellites=satellites.tolist(),
            names=[network.constellation.names[satellite] for satellite in satellites],
            domains=[domain for domain, _ in groupby(self.steps.graph.labels[satellites].tolist())],
            delay_ms=float(legs_ms + paths.totals(conditions.arc_delay_ms)[0]),
        )

    def _conditions(self, start: Place, end: Place, at: float) -> Conditions:
        """Of a network with these two places alone."""
        snapshots = self.steps.snapshots
        rules, up = snapshots.config.routing, zenith(*np.array([start[1:], end[1:]]).T)
        step = int(at // rules.step_seconds) % rules.steps
        normal = snapshots.normal_conditions(step, geometry_at(snapshots.network, at, up))
        return replace(normal, surge=np.ones(2))

    def _two_steps(self, snapshot: Snapshot) -> Paths:
        assert self.router is not None
        steps, simulator = self.steps, LinkSimulator(snapshot)
        # Nothing else is to come, so a router has no traffic to foresee or to dodge at random.
        idle = Report(simulator.report().loads_gbps, placed=1.0)
        summariser = Summariser(snapshot, steps.graph, steps.max_hops)
        summaries = summariser.summaries(idle, snapshot.source, snapshot.destination)
        rng = generator(steps.snapshots.config.seed, Stream.ROUTER)
        domains = steps.choose(snapshot, idle, summaries, self.name, self.router, rng)
        simulator.follow(domains_of(steps.graph, steps.max_hops), domains)
        return simulator.outcome().paths

    def _uncovered(self, place: Place) -> str:
        ground = self.steps.snapshots.config.ground
        within = f" within {ground.max_range_km:g} km" if ground.max_range_km else ""
        return f"{place.name} sees no satellite{within} above {ground.min_elevation_deg:g}°."

    def _apart(self, start: Place, end: Place, conditions: Conditions) -> str:
        down = int((~conditions.working).sum())
        polar = self.steps.snapshots.config.links.polar_cutoff_deg is not None
        why = "out of sight" + polar * " or beyond links.polar_cutoff_deg"
        return (
            f"No working links join a satellite over {start.name} to one over {end.name}."
            + bool(down) * f" {down:,} of the {len(conditions.working):,} links are {why}."
        )

    def _dropped(self, snapshot: Snapshot) -> str:
        graph, max_hops = self.steps.graph, self.steps.max_hops
        edges = graph.link_edges[snapshot.conditions.working]
        working = np.isin(np.arange(len(graph.edges)), edges)[None]
        distance = hop_distances(graph.adjacency, working, graph.labels[snapshot.destination])
        needed = distance[0, graph.labels[snapshot.source[0]]]
        if needed <= max_hops:
            return f"{self.name} dropped the flow, though a path of {needed} hops exists."
        return f"The domains are {needed} hops apart, and routing.max_hops is {max_hops}."
