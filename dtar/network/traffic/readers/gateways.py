"""A file of gateways: places in any form, which have capacities and no people."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dtar.config.sections.links import LEAST_GBPS, MOST_GBPS
from dtar.io.folding import folded
from dtar.io.rates import GIGABIT, Unit, units_in, without_units
from dtar.io.sheet import Sheet
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities, some_of
from dtar.network.traffic.readers.cities import read_places
from dtar.network.traffic.readers.city_columns import GATEWAYS, Listing
from dtar.network.traffic.readers.city_remarks import UNKNOWN, note_station_limits

_HOW_TO_HEAD = "To use a capacity, head it with its unit, as capacity_gbps or capacity_mbps."
_FOR_ALL = "The keys under ground, such as ground.min_elevation_deg, hold for all gateways alike."


def read_gateways(path: Path) -> Cities:
    return read_places(path, GATEWAYS, _with_capacities)


def _with_capacities(gateways: Cities, listing: Listing) -> Cities:
    table = listing.table
    units = {key: unit for key in listing.unread if (unit := _capacity_unit(listing.headings[key]))}
    advice = _FOR_ALL if units else f"{_HOW_TO_HEAD} {_FOR_ALL}"
    note_station_limits(listing, advice, read=units)
    if not units:
        return gateways
    if len(units) > 1:
        headings = some_of([unit.text for unit in units.values()])
        raise table.mistake(listing.records[0][0], f"{headings} each give a capacity. Keep one.")
    [(key, unit)] = units.items()
    capacity_gbps = np.array(
        [_capacity_gbps(table, line, cells.get(key, ""), unit) for line, cells in listing.records]
    )
    if unit.bits != GIGABIT:
        table.notes["unit"] = (
            f"The capacities of {table.path.name} are in {unit.name}, as {quoted(unit.text)} "
            "says, and were converted to Gbit/s."
        )
    if blank := gateways.only(np.flatnonzero(np.isnan(capacity_gbps))).names:
        table.notes["capacity"] = (
            f"Gateways with no capacity in {table.path.name} have ground.gateway_gbps, or no "
            f"limit if that is null: {some_of(blank)}."
        )
    return replace(gateways, capacity_gbps=capacity_gbps)


def _capacity_unit(heading: str) -> Unit | None:
    """A bare "capacity" has none: published lists mean Mbit/s by it as often as Gbit/s."""
    units = list(units_in(heading))
    is_capacity = folded(without_units(heading)) in ("capacity", "capacityin")
    is_clear = len({unit.bits for unit in units}) == 1 and units[0].is_rate
    return units[0] if is_capacity and is_clear else None


def _capacity_gbps(table: Sheet, line: int, cell: str, unit: Unit) -> float:
    if UNKNOWN.fullmatch(cell):
        return np.nan
    capacity_gbps = table.number(line, "the capacity", cell) * unit.bits / GIGABIT
    if not LEAST_GBPS <= capacity_gbps <= MOST_GBPS:
        raise table.mistake(
            line,
            f"the capacity {quoted(cell)} is not from {LEAST_GBPS:g} to {MOST_GBPS:g} Gbit/s. "
            "Leave it blank for ground.gateway_gbps, or take the gateway down with "
            "outage.gateways.",
        )
    return capacity_gbps
