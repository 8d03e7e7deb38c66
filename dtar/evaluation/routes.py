"""The path and delay between two places at one time, on a network that carries nothing else."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.domains.episodes import draw_episode
from dtar.envs.domains.simulator import DROPPED
from dtar.envs.world import World
from dtar.errors import InputError
from dtar.evaluation.rollout import play
from dtar.network.build import Network
from dtar.network.earth import LIGHT_KM_PER_MS, zenith
from dtar.network.graph.adjacency import Adjacency, adjacency
from dtar.network.graph.satellite_paths import follow_domains, shortest_delay
from dtar.network.traffic.coverage import in_view
from dtar.network.traffic.places import Place
from dtar.routers.protocol import Router
from dtar.seeds import Stream, generator

MAX_SECONDS = 1e9


@dataclass(frozen=True)
class Route:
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
    """Without a `router` and its `world`, it finds `flat`'s paths."""

    network: Network
    labels: IntArray
    name: str
    router: Router | None = None
    world: World | None = None

    def route(self, start: Place, end: Place, at: float) -> Route:
        if not abs(at) <= MAX_SECONDS:
            raise InputError(
                f"The time is {at}, but it must be within ±{MAX_SECONDS:,.0f} seconds."
            )
        network, constellation = self.network, self.network.constellation
        positions_km = network.positions_km(at)
        uplink_ms, downlink_ms = (self._ground_leg_ms(one, positions_km) for one in (start, end))
        for place, leg_ms in ((start, uplink_ms), (end, downlink_ms)):
            if np.isinf(leg_ms).all():
                return Route(at, self.name, reason=self._uncovered(place))
        links, delays_ms = self._links, network.link_delays_ms(at)
        if self.router is None:
            satellites, used = shortest_delay(links, delays_ms, uplink_ms, downlink_ms)
        else:
            first, last = int(uplink_ms.argmin()), int(downlink_ms.argmin())
            path = self._domain_path(first, last, at)
            if isinstance(path, str):
                return Route(at, self.name, reason=path)
            satellites, used = follow_domains(
                links, self.labels, path, first, last, delays_ms, np.zeros_like(delays_ms)
            )
        legs_ms = uplink_ms[satellites[0]] + downlink_ms[satellites[-1]]
        return Route(
            at,
            self.name,
            reachable=True,
            satellites=satellites.tolist(),
            names=[constellation.names[satellite] for satellite in satellites],
            domains=[domain for domain, _ in groupby(self.labels[satellites].tolist())],
            delay_ms=float(legs_ms + delays_ms[used].sum()),
        )

    @cached_property
    def _links(self) -> Adjacency:
        constellation = self.network.constellation
        return adjacency(constellation.satellites, constellation.links)

    def _ground_leg_ms(self, place: Place, positions_km: FloatArray) -> FloatArray:
        """To each satellite, and infinite for those out of view."""
        up = zenith(np.array([place.latitude_deg]), np.array([place.longitude_deg]))
        visible, range_km = in_view(up, positions_km, self.network.config.ground)
        return np.where(visible, range_km / LIGHT_KM_PER_MS, np.inf)

    def _uncovered(self, place: Place) -> str:
        ground = self.network.config.ground
        within = f" within {ground.max_range_km:g} km" if ground.max_range_km else ""
        return f"{place.name} sees no satellite{within} above {ground.min_elevation_deg:g}°."

    def _domain_path(self, first: int, last: int, at: float) -> IntArray | str:
        """The router's path for one flow of size 1, or why it has none."""
        world, router = self.world, self.router
        assert world is not None and router is not None
        # On late loads a router would expect traffic since the report, and avoid it at random.
        world = replace(world, rules=world.rules.model_copy(update={"telemetry_delay": 0}))
        rng = generator(world.seed, Stream.ROUTER)
        episode = draw_episode(world, "normal", rng)._replace(
            step=np.array([int(at // world.rules.step_seconds) % world.rules.steps]),
            source=self.labels[[first]],
            destination=self.labels[[last]],
            size=np.ones(1),
        )
        played = play(world, [episode], self.name, router, rng)
        if played.simulator.state.hops[0, 0] != DROPPED:
            return played.paths[0][0].astype(np.int64)
        needed = world.distances[self.labels[first], self.labels[last]]
        if needed <= world.max_hops:
            return f"{self.name} dropped the flow, though a path of {needed} hops exists."
        return f"The domains are {needed} hops apart, and routing.max_hops is {world.max_hops}."
