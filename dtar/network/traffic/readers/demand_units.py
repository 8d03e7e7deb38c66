"""The unit of a demand file's volumes, where a heading or a title states one."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from dtar.errors import InputError
from dtar.io.rates import GIGABIT, units_in
from dtar.io.sheet import Sheet
from dtar.io.text import quoted
from dtar.network.traffic.cities import Demand


def in_gbps(
    demand: Demand, table: Sheet, heading: str, titles: Iterable[str], needs_rate: bool
) -> Demand:
    """By the unit in the volumes' `heading`, or else by the first rate in a title."""
    # A title may also speak of GB the country, or of a plan of 100 Mbit/s.
    in_titles = (
        unit
        for title in titles
        for unit in units_in(title)
        if unit.says_per_second and not title[: unit.start].rstrip()[-1:].isdigit()
    )
    if (unit := next(chain(units_in(heading), in_titles), None)) is None:
        return demand
    if not unit.is_rate and needs_rate:
        raise InputError(
            f"{table.path}: {quoted(heading)} is no rate per second, so "
            "traffic.offered_gbps=file cannot take it. Give Gbit/s, or set "
            "traffic.offered_gbps to the mean total."
        )
    if not unit.is_rate or unit.bits == GIGABIT:
        return demand
    note = (
        f"The volumes of {table.path.name} are in {unit.name}, as {quoted(unit.text)} says, and "
        "were converted to Gbit/s."
    )
    return replace(demand, volume=demand.volume * unit.bits / 1e9, notes=(*demand.notes, note))
