"""The part of the ground that lies in `traffic.countries` and `ground.gateway_countries`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dtar.arrays import IntArray
from dtar.config.schema import Config
from dtar.config.sections.traffic import BUILTIN
from dtar.errors import InputError
from dtar.network.traffic.cities import Cities, Demand, some_of
from dtar.network.traffic.countries import country_of, in_countries

_LEFT_OUT = -1


def market_of(
    config: Config, cities: Cities, gateways: Cities, demand: Demand | None
) -> tuple[Cities, Cities, Demand | None]:
    """From the whole tables, since a demand file's ids, positions and names refer to those."""
    traffic, ground = config.traffic, config.ground
    if not (traffic.countries or ground.gateway_countries):
        return cities, gateways, demand
    if ground.gateway_countries and not gateways:
        raise InputError(
            "ground.gateway_countries is set, but there are no gateways. Set ground.gateways to "
            "their file, or to builtin."
        )
    what = f"places in {Path(traffic.cities).name}" if traffic.cities else "built-in cities"
    own_cities, kept_cities = _kept(cities, traffic.countries, "traffic.countries", what)
    source = ground.gateways or BUILTIN
    what = "built-in gateways" if source == BUILTIN else f"gateways in {Path(source).name}"
    key, countries = "ground.gateway_countries", ground.gateway_countries
    own_gateways, kept_gateways = _kept(gateways, countries, key, what)
    if not countries:
        own_gateways = _noting_those_abroad(gateways, traffic.countries)
    if demand is not None:
        demand = _demand_of(demand, len(cities), gateways, kept_cities, kept_gateways)
    elif not own_cities.population.any():
        raise InputError("traffic.countries: every place there has a population of 0.")
    return own_cities, own_gateways, demand


def _kept(
    table: Cities, countries: tuple[str, ...], key: str, what: str
) -> tuple[Cities, IntArray]:
    if not countries:
        return table, np.arange(len(table))
    kept, note = in_countries(table, countries, key, what)
    return replace(table.only(kept), notes=(*table.notes, note)), kept


def _noting_those_abroad(gateways: Cities, countries: tuple[str, ...]) -> Cities:
    home = {country_of(text).code for text in countries}
    abroad = sum(country_of(text).code not in home for text in gateways.countries or () if text)
    if not abroad:
        return gateways
    note = (
        f"Gateways outside traffic.countries carry its traffic too: {abroad:,} of "
        f"{len(gateways):,}. To leave them out, set ground.gateway_countries."
    )
    return replace(gateways, notes=(*gateways.notes, note))


def _demand_of(
    demand: Demand, cities: int, gateways: Cities, kept_cities: IntArray, kept_gateways: IntArray
) -> Demand:
    """The entries whose cities are kept, with the sites numbered anew."""
    any_gateway = cities + len(gateways)
    kept_sites = np.concatenate([kept_cities, cities + kept_gateways, [any_gateway]])
    renumbered = np.full(any_gateway + 1, _LEFT_OUT)
    renumbered[kept_sites] = np.arange(len(kept_sites))
    ends = np.stack([demand.source, demand.destination])
    is_gone = renumbered[ends] == _LEFT_OUT
    is_home = ~(is_gone & (ends < cities)).any(axis=0)
    # To drop such demand would flatter the network, and to move it would be a guess.
    if len(named := np.unique(ends[is_gone & is_home & (demand.volume > 0)])):
        raise InputError(
            "traffic.demand names gateways that ground.gateway_countries leaves out: "
            f"{some_of(gateways.only(named - cities).names)}. Add their countries, or write "
            "gateway for any of those that are kept."
        )
    rows = ~is_gone.any(axis=0)
    if not demand.volume[rows].any():
        raise InputError(
            "traffic.countries leaves no demand: each row of traffic.demand with a volume has a "
            "place in another country. Add that country, or leave the key out."
        )
    notes = demand.notes
    if abroad := demand.volume[~rows].sum():
        notes += (
            "Demand with a place outside traffic.countries was left out: "
            f"{100 * abroad / demand.volume.sum():.3g}% of the file's.",
        )
    source, destination = renumbered[ends[:, rows]]
    step = None if demand.step is None else demand.step[rows]
    return Demand(source, destination, demand.volume[rows], step, notes, demand.step_seconds)
