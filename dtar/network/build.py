"""From a config to a constellation with its day of traffic."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from dtar.arrays import FloatArray
from dtar.config.schema import Config
from dtar.config.sizing import sized
from dtar.network.earth import LIGHT_KM_PER_MS
from dtar.network.orbits.constellation import Constellation
from dtar.network.orbits.walker import walker
from dtar.network.traffic.cities import Cities, Demand, world_cities
from dtar.network.traffic.demand import DemandModel, GivenDemand, GravityModel, merged_for_gravity
from dtar.network.traffic.matrices import Traffic, satellite_traffic


@dataclass(frozen=True)
class Network:
    config: Config
    """With the number of domains and the hop budget filled in."""
    constellation: Constellation
    cities: Cities
    demand: Demand | None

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

    @cached_property
    def day_delays_ms(self) -> FloatArray:
        """(steps, links)."""
        return np.stack([self.link_delays_ms(seconds) for seconds in self.step_times])

    @cached_property
    def senders(self) -> Cities:
        """The places that the traffic comes from."""
        return self.cities if self.demand is not None else merged_for_gravity(self.cities)

    @cached_property
    def traffic(self) -> Traffic:
        config = self.config
        model: DemandModel
        if self.demand is None:
            epoch = self.constellation.epoch
            model = GravityModel(self.senders, config.traffic, epoch, config.routing.step_seconds)
        else:
            model = GivenDemand(self.demand)
        positions_km = map(self.positions_km, self.step_times)
        return satellite_traffic(self.senders, model, positions_km, config.ground)


def build_network(config: Config) -> Network:
    """Reads and checks every input. The traffic matrices are made when first asked for."""
    # The readers are imported on demand, since pandas would slow every Ray worker's start.
    if config.constellation.elements is None:
        constellation = walker(config.constellation)
    else:
        from dtar.network.orbits.elements import constellation_from_file

        elements = Path(config.constellation.elements)
        constellation = constellation_from_file(elements, config.constellation.shell)
    cities, demand = world_cities(), None
    if config.traffic.cities is not None:
        from dtar.network.traffic.readers.cities import read_cities

        cities = read_cities(Path(config.traffic.cities))
    if config.traffic.demand is not None:
        from dtar.network.traffic.readers.demand import read_demand

        demand = read_demand(Path(config.traffic.demand), cities)
    config = sized(config, constellation.satellites, len(constellation.plane_sizes))
    return Network(config, constellation, cities, demand)
