"""From a config to a constellation with its day of traffic."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.config.schema import Config
from dtar.config.sections.constellation import ConstellationConfig
from dtar.config.sizing import ShellSize, sized_fleet, sized_for_file, sized_shells
from dtar.network.earth import LIGHT_KM_PER_MS
from dtar.network.orbits.constellation import MANY_SATELLITES, Constellation
from dtar.network.orbits.walker import walker_fleet
from dtar.network.traffic.cities import Cities, Demand, world_cities
from dtar.network.traffic.demand import DemandModel, GivenDemand, GravityModel, merged_for_gravity
from dtar.network.traffic.matrices import Traffic, satellite_traffic
from dtar.progress import tracked


@dataclass(frozen=True)
class Network:
    config: Config
    """With the number of domains and the hop budget filled in."""
    constellation: Constellation
    cities: Cities
    demand: Demand | None
    outdated: str | None = None
    """For a stored run, a note on how a new run would read its places and demand otherwise."""
    given_domains: IntArray | None = None
    """The domain of each satellite, where `partition.file` gives it."""

    def positions_km(self, seconds: float) -> FloatArray:
        """Earth-fixed positions under the configured motion, (satellites, 3)."""
        frozen = self.config.traffic.motion == "frozen"
        return self.constellation.positions_km(0.0 if frozen else seconds)

    def link_delays_ms(self, seconds: float) -> FloatArray:
        a, b = self.positions_km(seconds)[self.constellation.links.T]
        return np.linalg.norm(a - b, axis=1) / LIGHT_KM_PER_MS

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

    @cached_property
    def senders(self) -> Cities:
        """The places that the traffic comes from."""
        return self.cities if self.demand is not None else merged_for_gravity(self.cities)

    @cached_property
    def demand_model(self) -> DemandModel:
        if self.demand is not None:
            return GivenDemand(self.demand)
        config, epoch = self.config, self.constellation.epoch
        return GravityModel(self.senders, config.traffic, epoch, config.routing.step_seconds)

    @cached_property
    def traffic(self) -> Traffic:
        positions_km = map(self.positions_km, self.tracked(self.step_times, "Placing traffic"))
        ground, shells = self.config.ground, self.constellation.shell_slices
        return satellite_traffic(self.senders, self.demand_model, positions_km, ground, shells)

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
            part = replace(self, config=config, constellation=shell, given_domains=given)
            parts.append(part.with_traffic(replace(self.traffic, matrices=matrices)))
        return parts

    def with_traffic(self, traffic: Traffic) -> "Network":
        """A copy that has `traffic` in place of the one that it would make."""
        network = replace(self)
        vars(network)["traffic"] = traffic
        return network


def build_network(
    config: Config, constellation: Constellation | None = None, literal: bool = False
) -> Network:
    """Reads and checks every input. The traffic matrices are made when first asked for.

    A `constellation` that a run has stored takes the place of the one that `config` describes.
    A run of 0.1.0 or 0.2.0 is `literal`: it keeps the places and demand that its release read.
    """
    constellation = constellation or _constellation(config.constellation)
    cities, demand, outdated = world_cities(), None, None
    if config.traffic.cities or config.traffic.demand:
        # The readers are imported on demand, since they would slow every Ray worker's start.
        from dtar.network.traffic.readers.ground import difference_today, read_ground

        config, cities, demand = ground = read_ground(config, literal)
        outdated = difference_today(ground) if literal else None
    if config.partition.file is None:
        config = sized_fleet(config, shell_sizes(constellation))
        return Network(config, constellation, cities, demand, outdated)
    from dtar.network.partition_file import read_partition, widest_hops

    given = read_partition(Path(config.partition.file), constellation)
    shells = shell_sizes(constellation, given)
    config = sized_for_file(config, shells, widest_hops(given, constellation))
    return Network(config, constellation, cities, demand, outdated, given)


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
    if config.elements is None:
        return walker_fleet(config.walker_shells)
    from dtar.network.orbits.elements import constellation_from_file

    return constellation_from_file(Path(config.elements), config.shell, config.shell_altitude_km)
