"""What the user has taken down. An outage only removes: nothing is linked across the gap."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from dtar.arrays import BoolArray
from dtar.config.sections.outage import OutageConfig
from dtar.errors import InputError
from dtar.io.text import quoted
from dtar.network.orbits.constellation import Constellation
from dtar.network.orbits.names import SatelliteNames
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.names import GatewayNames

Item = TypeVar("Item")
_MOST_HYPHENS = 20


class Outage(NamedTuple):
    """True where down."""

    satellites: BoolArray
    """The named ones, and those of the named planes."""
    links: BoolArray
    """The named ones only, without those of a satellite that is down."""
    gateways: BoolArray


def find_outage(config: OutageConfig, constellation: Constellation, gateways: Cities) -> Outage:
    names, planes = SatelliteNames(constellation.names), len(constellation.plane_sizes)
    lost_planes = _down("planes", config.planes, planes, lambda plane: _plane(plane, planes))
    lost_satellites = _down(
        "satellites", map(str, config.satellites), constellation.satellites, names.find
    )
    return Outage(
        lost_satellites | lost_planes[constellation.plane],
        _down(
            "links",
            config.links,
            len(constellation.links),
            lambda text: _link(text, names, constellation),
        ),
        _down("gateways", config.gateways, len(gateways), lambda name: _gateway(name, gateways)),
    )


def _down(key: str, items: Iterable[Item], count: int, find: Callable[[Item], int]) -> BoolArray:
    down = np.zeros(count, dtype=bool)
    try:
        down[[find(item) for item in items]] = True
    except InputError as error:
        raise InputError(f"outage.{key}: {error}") from None
    return down


def _plane(plane: int, planes: int) -> int:
    if plane >= planes:
        raise InputError(f"there is no plane {plane}. They are numbered from 0 to {planes - 1}.")
    return plane


def _link(text: str, names: SatelliteNames, constellation: Constellation) -> int:
    a, b = map(names.find, _ends(text, names))
    links = constellation.links
    if len(found := np.flatnonzero((links == sorted([a, b])).all(axis=1))):
        return int(found[0])
    own = links[(links == a).any(axis=1)]
    linked = ", ".join(f"{one} ({constellation.names[one]})" for one in own[own != a].tolist())
    raise InputError(
        f"{quoted(text)} is no link. Satellite {a} ({constellation.names[a]}) links to {linked}."
    )


def _ends(text: str, names: SatelliteNames) -> tuple[str, str]:
    """Names hold hyphens too, so the cut is at the one that leaves the most known satellites."""
    hyphens = [at for at, letter in enumerate(text) if letter == "-"][:_MOST_HYPHENS]
    cuts = [(text[:at].strip(), text[at + 1 :].strip()) for at in hyphens]
    known = [sum(bool(names.matches(end)) for end in cut) for cut in cuts]
    if not any(known) and len(cuts) > 1:
        return cuts[len(cuts) // 2]
    return cuts[known.index(max(known))]


def _gateway(name: str, gateways: Cities) -> int:
    if not len(gateways):
        raise InputError(f"{quoted(name)} cannot be down: ground.gateways gives no gateways.")
    return GatewayNames(gateways).find(name)
