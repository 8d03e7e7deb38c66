"""From a config to a constellation with its day of traffic."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.config.offered_load import LoadScale
from dtar.config.schema import Config
from dtar.config.sections.constellation import ConstellationConfig
from dtar.config.sections.outage import OutageConfig
from dtar.config.sizing import ShellSize, sized_fleet, sized_for_file, sized_shells
from dtar.errors import InputError
from dtar.network.earth import LIGHT_KM_PER_MS, in_line_of_sight, zenith
from dtar.network.orbits.constellation import MANY_SATELLITES, Constellation
from dtar.network.orbits.walker import walker_fleet
from dtar.network.outage import Outage, find_outage
from dtar.network.traffic.cells import Cells
from dtar.network.traffic.cities import Cities, Demand, some_of, world_cities
from dtar.network.traffic.coverage import UNCOVERED, serving_satellites
from dtar.network.traffic.demand import DemandModel
from dtar.network.traffic.gateways import NO_GATEWAYS
from dtar.network.traffic.matrices import Traffic, satellite_traffic
from dtar.network.traffic.sites import Sites
from dtar.progress import tracked


@dataclass(frozen=True)
class Network:
    """Demand runs between *sites*: the cities, then the gateways, and last `any_gateway`."""

    config: Config
    """With the number of domains and the hop budget filled in."""
    constellation: Constellation
    cities: Cities
    gateways: Cities
    demand: Demand | None
    literal: bool = False
    """See `build_network`."""
    outdated: str | None = None
    """For a stored run, a note on how a new run would read its places and demand otherwise."""
    given_domains: IntArray | None = None
    """The domain of each satellite, where `partition.file` gives it."""
    stored_scale: LoadScale | None = None
    """For a stored run, the `load_scale` that it was made with."""

    @property
    def load_scale(self) -> LoadScale:
        return self.stored_scale or LoadScale.of(self.config, self.gateway_capacities_gbps)

    def positions_km(self, seconds: float) -> FloatArray:
        """Earth-fixed positions under the configured motion, (satellites, 3)."""
        frozen = self.config.traffic.motion == "frozen"
        return self.constellation.positions_km(0.0 if frozen else seconds)

    def link_delays_ms(self, seconds: float) -> FloatArray:
        a, b = self.positions_km(seconds)[self.constellation.links.T]
        return np.linalg.norm(a - b, axis=1) / LIGHT_KM_PER_MS

    def links_in_reach(self, seconds: float) -> BoolArray:
        """Whether each link is in line of sight, and no longer than `max_link_km`."""
        a, b = self.positions_km(seconds)[self.constellation.links.T]
        in_reach = in_line_of_sight(a, b)
        if (longest_km := self.config.constellation.max_link_km) is not None:
            in_reach &= np.linalg.norm(a - b, axis=1) <= longest_km
        return in_reach

    @cached_property
    def outage(self) -> Outage:
        return find_outage(self.config.outage, self.constellation, self.gateways)

    @property
    def step_times(self) -> FloatArray:
        """The start of each step, in seconds after the epoch."""
        return np.arange(self.config.routing.steps) * self.config.routing.step_seconds

    def tracked(self, times: FloatArray, label: str) -> Iterator[float]:
        """Yields the `times`, and on a large network shows the progress through them."""
        is_long = self.constellation.satellites >= MANY_SATELLITES
        return tracked(times.tolist(), label, "steps", is_long)

    @cached_property
    def day_delays_ms(self) -> FloatArray:
        """(steps, links)."""
        return np.stack([self.link_delays_ms(seconds) for seconds in self.step_times])

    @property
    def any_gateway(self) -> int:
        return self._sites.any_gateway

    @property
    def gateway_capacities_gbps(self) -> FloatArray:
        """Each way: a gateway's own, or else `ground.gateway_gbps`, or else infinity."""
        own, usual = self.gateways.capacity_gbps, self.config.ground.gateway_gbps or np.inf
        if own is None:
            return np.full(len(self.gateways), usual)
        return np.where(np.isnan(own), usual, own)

    @cached_property
    def gateway_has_sight(self) -> BoolArray:
        """Whether each gateway sees a satellite in any step of the day."""
        up = zenith(self.gateways.latitude_deg, self.gateways.longitude_deg)
        sees = np.zeros(len(up), dtype=bool)
        for seconds in self.step_times:
            if sees.all():
                break
            serving = serving_satellites(up[~sees], self.positions_km(seconds), self.config.ground)
            sees[~sees] = serving != UNCOVERED
        return sees

    @property
    def cells(self) -> Cells | None:
        return self._sites.cells

    @property
    def senders(self) -> Cities:
        return self._sites.senders

    @cached_property
    def demand_model(self) -> DemandModel:
        """The link level's demand, between sites."""
        return self._sites.demand_model()

    @cached_property
    def traffic(self) -> Traffic:
        positions_km = map(self.positions_km, self.tracked(self.step_times, "Placing traffic"))
        ground, shells = self.config.ground, self.constellation.shell_slices
        ends = self.senders.followed_by(self.gateways)
        demand = self._sites.tied_demand(self.gateway_has_sight)
        return satellite_traffic(ends, demand, positions_km, ground, shells)

    @cached_property
    def _sites(self) -> Sites:
        epoch = self.constellation.epoch
        return Sites(self.cities, self.gateways, self.demand, self.config, epoch, self.literal)

    @cached_property
    def shell_volumes(self) -> FloatArray:
        """The day's traffic over the links of each shell."""
        sent = sum(matrix.sum(axis=1) for matrix in self.traffic.matrices)
        return np.bincount(self.constellation.shell, sent).astype(float)

    def split(self) -> list["Network"]:
        """Each shell as a network of its own, with its share of the domains and of the traffic."""
        constellation, parts = self.constellation, []
        configs = sized_shells(self.config, shell_sizes(constellation, self.given_domains))
        for config, shell, own in zip(
            configs, constellation.split(), constellation.shell_slices, strict=True
        ):
            matrices = tuple(matrix[own, own] for matrix in self.traffic.matrices)
            given = None if self.given_domains is None else self.given_domains[own]
            given = None if given is None else given - given.min()
            # An outage names satellites of the whole fleet, and a partition is for the intact one.
            config = config.model_copy(update={"outage": OutageConfig()})
            part = replace(self, config=config, constellation=shell, given_domains=given)
            parts.append(part.with_traffic(replace(self.traffic, matrices=matrices)))
        return parts

    def with_traffic(self, traffic: Traffic) -> "Network":
        """A copy that has `traffic` in place of the one that it would make."""
        network = replace(self)
        vars(network)["traffic"] = traffic
        return network


def build_network(
    config: Config,
    constellation: Constellation | None = None,
    literal: bool = False,
    scale: LoadScale | None = None,
) -> Network:
    """Reads and checks every input. The traffic matrices are made when first asked for.

    A `constellation` that a run has stored takes the place of the one that `config` describes.
    A run of 0.1.0 or 0.2.0 is `literal`: it keeps the places and demand that its release read.
    """
    constellation = constellation or _constellation(config.constellation)
    cities, gateways, demand, outdated = world_cities(), NO_GATEWAYS, None, None
    traffic, ground = config.traffic, config.ground
    countries = traffic.countries + ground.gateway_countries
    if traffic.cities or traffic.demand or ground.gateways or countries:
        # The readers are imported on demand, since they would slow every Ray worker's start.
        from dtar.network.traffic.readers.ground import difference_today, read_ground

        config, cities, gateways, demand = read = read_ground(config, literal)
        outdated = difference_today(read) if literal else None
    config, given = _sized(config, constellation)
    network = Network(
        config, constellation, cities, gateways, demand, literal, outdated, given, scale
    )
    if gateways and not network.gateway_has_sight.any():
        raise InputError(
            f"No gateway sees a satellite at any step of the day: {some_of(gateways.names)}. "
            "Check their coordinates, the orbits, ground.min_elevation_deg and ground.max_range_km."
        )
    _ = network.outage  # A name that matches nothing is refused before any work.
    return network


def _sized(config: Config, constellation: Constellation) -> tuple[Config, IntArray | None]:
    """With the number of domains and the hop budget, and any domains that a file gives."""
    if config.partition.file is None:
        return sized_fleet(config, shell_sizes(constellation)), None
    from dtar.network.partition_file import read_partition, widest_hops

    given = read_partition(Path(config.partition.file), constellation)
    shells = shell_sizes(constellation, given)
    return sized_for_file(config, shells, widest_hops(given, constellation)), given


def shell_sizes(constellation: Constellation, domains: IntArray | None = None) -> list[ShellSize]:
    column = constellation.grid.column
    return [
        ShellSize(
            own.stop - own.start,
            len(np.unique(column[own])),
            None if domains is None else len(np.unique(domains[own])),
        )
        for own in constellation.shell_slices
    ]


def _constellation(config: ConstellationConfig) -> Constellation:
    links_file = Path(config.links_file) if config.links_file else None
    if config.elements is not None:
        from dtar.network.orbits.elements import constellation_from_file

        choice = config.shell, config.shell_altitude_km
        return constellation_from_file(Path(config.elements), *choice, config.terminals, links_file)
    fleet = walker_fleet(config.walker_shells, config.terminals)
    if links_file is None:
        return fleet
    from dtar.network.orbits.given_links import with_links_from

    return with_links_from(links_file, fleet, config.terminals)
