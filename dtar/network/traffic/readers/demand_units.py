"""The unit of a demand file's volumes, where a heading or a title states one."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from dtar.errors import InputError
from dtar.io.sheet import Sheet
from dtar.io.text import quoted
from dtar.network.traffic.cities import Demand

_UNIT = re.compile(
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[A-Z]))|(?=[kmg]bps))"
    r"(?:(?P<prefix>[kmgt]|kilo|mega|giga|tera)(?P<binary>i)? ?)?(?P<what>bits?|bytes?|b)"
    r"(?P<rate>ps|(?:/|[ _]per[ _]|_)s(?:ec(?:ond)?)?)?(?![a-z])",
    re.IGNORECASE,
)


def in_gbps(
    demand: Demand, table: Sheet, heading: str, titles: Iterable[str], needs_rate: bool
) -> Demand:
    """By the unit in the volumes' `heading`, or else by the first rate in a title."""
    own = (unit for unit in _UNIT.finditer(heading[:200]) if unit[0].lower() != "b")
    # A title may also speak of GB the country, or of a plan of 100 Mbit/s.
    in_titles = (
        unit
        for title in titles
        for unit in _UNIT.finditer(title[:200])
        if unit["rate"] and not title[: unit.start()].rstrip()[-1:].isdigit()
    )
    if (unit := next(chain(own, in_titles), None)) is None:
        return demand
    # MB/s and MBps are bytes, but MBPS is only a heading in capitals.
    is_bytes = unit["what"].lower().startswith("by") or (
        unit["what"] == "B" and unit["rate"] != "PS"
    )
    if is_bytes and not unit["rate"]:
        if needs_rate:
            raise InputError(
                f"{table.path}: {quoted(heading)} is no rate per second, so "
                "traffic.offered_gbps=file cannot take it. Give Gbit/s, or set "
                "traffic.offered_gbps to the mean total."
            )
        return demand
    power = " kmgt".index((unit["prefix"] or " ")[0].lower())
    bits = (1024 if unit["binary"] else 1000) ** power * (8 if is_bytes else 1)
    if bits == 10**9:
        return demand
    name = f"{('', *'kMGT')[power]}{unit['binary'] or ''}{'B' if is_bytes else 'bit'}/s"
    note = (
        f"The volumes of {table.path.name} are in {name}, as {quoted(unit.string)} says, and were "
        "converted to Gbit/s."
    )
    return replace(demand, volume=demand.volume * bits / 1e9, notes=(*demand.notes, note))
