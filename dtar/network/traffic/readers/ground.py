"""Reads the places, gateways and demand that a config names, for a new run or for a stored one."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dtar.config.schema import Config
from dtar.config.sections.traffic import BUILTIN
from dtar.errors import InputError
from dtar.network.traffic.cities import Cities, Demand, world_cities
from dtar.network.traffic.day import with_day_of_demand
from dtar.network.traffic.gateways import NO_GATEWAYS, internet_hubs
from dtar.network.traffic.market import market_of
from dtar.network.traffic.readers.cities import read_cities
from dtar.network.traffic.readers.demand import read_demand
from dtar.network.traffic.readers.gateways import read_gateways


class Ground(NamedTuple):
    config: Config
    """With the day that the demand has."""
    cities: Cities
    gateways: Cities
    demand: Demand | None

    @property
    def notes(self) -> tuple[str, ...]:
        return self.cities.notes + (self.demand.notes if self.demand else ())


def read_ground(config: Config, literal: bool = False) -> Ground:
    """A `literal` reading is that of 0.1.0 and 0.2.0.

    It takes cells at face value: it heeds no unit or hemisphere outside them, leaves nothing out,
    keeps the config's day, and refuses nothing for being doubtful.
    """
    traffic = config.traffic
    cities = read_cities(Path(traffic.cities), literal) if traffic.cities else world_cities()
    source, gateways, demand = config.ground.gateways, NO_GATEWAYS, None
    if source:
        gateways = internet_hubs() if source == BUILTIN else read_gateways(Path(source))
    if traffic.demand is not None:
        needs_rate = traffic.offered_gbps == "file"
        demand = read_demand(Path(traffic.demand), cities, gateways, literal, needs_rate)
        if not literal:
            config, demand = with_day_of_demand(config, demand)
    return Ground(config, *market_of(config, cities, gateways, demand))


def difference_today(then: Ground) -> str | None:
    """A note, if a new run would not read the files as the literal reading `then` has."""
    try:
        now = read_ground(then.config)
    except InputError as error:
        today = f"A new run would refuse them: {error}"
    else:
        are_alike = _are_alike(then.cities, now.cities) and _are_alike(then.demand, now.demand)
        if are_alike and then.config == now.config:
            return None
        news = (note for note in now.notes if note not in then.notes)
        today = " ".join(["A new run reads them differently.", *news])
    return (
        "This run keeps its places and demand as the release that made it read them, so its "
        f"figures may not be those of the files. {today}"
    )


def _are_alike(one: Cities | Demand | None, other: Cities | Demand | None) -> bool:
    if one is None or other is None:
        return one is other
    fields = (vars(replace(read, notes=())).values() for read in (one, other))
    return all(np.array_equal(*pair) for pair in zip(*fields, strict=True))
