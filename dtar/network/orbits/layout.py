"""The planes and links of one shell of real orbits."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from statistics import median_high
from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.network.earth import SECONDS_PER_DAY
from dtar.network.orbits import planes
from dtar.network.orbits.choice import SHELL_TOLERANCE_DEG
from dtar.network.orbits.constellation import Constellation, Pattern, ShellGeometry, slots_of
from dtar.network.orbits.grid import grid_links
from dtar.network.orbits.links import (
    are_full_planes,
    come_in_sight,
    find_links,
    largest_part,
)
from dtar.network.orbits.mesh import MESH_SECONDS, mesh_links, with_parts_joined
from dtar.network.orbits.propagation import Sgp4Orbits, Track
from dtar.network.orbits.readers.element_set import ElementSet, MeanElements
from dtar.network.orbits.screening import DECAYED
from dtar.network.orbits.shells import Survey
from dtar.network.orbits.three_terminals import links_in_turn, rejoined

STALE_DAYS = 30

# The first hours closely, for the swing within an orbit, then the day for slow drift.
_SECONDS = np.union1d(np.arange(0.0, 7200, 200), np.arange(0.0, SECONDS_PER_DAY + 1, 600))
_GRID_PLANE_DEG = 2.0
_NO_LINKS: IntArray = np.empty((0, 2), np.int64)


class Layout(NamedTuple):
    shell: Constellation | None
    """None where the objects make no network."""
    reasons: dict[int, str]
    """By position among the sets, for those that have no place in it."""
    fault: str = ""
    """Why there is no network."""


def common_epoch(sets: Sequence[ElementSet]) -> datetime:
    """The newest epoch, short of any few that are far ahead of the rest."""
    epochs = [one.elements.epoch for one in sets]
    latest = median_high(epochs) + timedelta(days=1)
    return max(epoch for epoch in epochs if epoch <= latest)


def geometry_of(
    elements: Sequence[MeanElements], epoch: datetime, pattern: Pattern, has_grid: bool = True
) -> ShellGeometry:
    inclination_deg, altitude_km, _ = (float(np.median(part)) for part in Survey.of(elements))
    orbits = Sgp4Orbits(tuple(elements), epoch)
    return ShellGeometry(orbits, inclination_deg, altitude_km, pattern, has_grid)


def stated_grid(
    sets: list[ElementSet], rows: int, per_plane: int, terminals: int | None
) -> Constellation | None:
    """The shell of a file in Hypatia's form, or None where the orbits belie its grid.

    With no `terminals` it has no links, since the user gives them.
    """
    plane, epoch = np.arange(len(sets)) // per_plane, common_epoch(sets)
    inclinations = [one.elements.inclination_deg for one in sets]
    inclination = float(np.median(inclinations))
    if (
        len(sets) < 2
        or np.ptp(inclinations) > SHELL_TOLERANCE_DEG
        or any(_is_stale(one, epoch) for one in sets)
    ):
        return None
    track = track_of(sets, epoch, _SECONDS)
    if not track.in_orbit.all():
        return None
    nodes = track.first_nodes_deg.reshape(rows, per_plane)
    if planes.is_equatorial(inclination):
        nodes = np.zeros_like(nodes)
    phases = planes.phase_deg(track.position_km[:, 0], nodes[plane, 0], inclination)
    phases = phases.reshape(rows, per_plane)
    if (
        np.abs(planes.apart_deg(nodes, nodes[:, :1])).max() > _GRID_PLANE_DEG
        or not _goes_round_once(nodes[:, 0])
        or not all(map(_goes_round_once, phases))
    ):
        return None
    pattern = planes.pattern_of(nodes[:, 0])
    if terminals is None:
        return _shell(sets, plane, _NO_LINKS, epoch, pattern)
    # Hypatia links equal slots, however far a plane is ahead.
    grid = np.zeros(rows), per_plane, pattern == "delta"
    stated = grid_links(*grid, terminals)
    links = stated[come_in_sight(track.position_km, stated)]
    never = len(stated) - len(links)
    if terminals == 3:
        of_four = grid_links(*grid)
        links = rejoined(links, of_four[come_in_sight(track.position_km, of_four)])
    if len(largest_part(len(sets), links)) < len(sets):
        return None
    note = f"{never:,} of the grid's {len(stated):,} links are never in sight, and are left out."
    return replace(_shell(sets, plane, links, epoch, pattern), notes=(note,) if never else ())


def found_layout(
    sets: Sequence[ElementSet], epoch: datetime, terminals: int, linked: Collection[ElementSet]
) -> Layout:
    """Finds the planes and links of the shell whose objects are `sets`.

    Where the user has `linked` any objects, the shell is made of those, and has no links yet.
    """
    reasons: dict[int, str] = {}
    members: IntArray = np.arange(len(sets))

    def keep(kept: BoolArray, reason: str) -> IntArray:
        reasons.update(dict.fromkeys(members[~kept].tolist(), reason))
        return members[kept]

    def track(seconds: FloatArray) -> Track:
        return track_of([sets[at] for at in members.tolist()], epoch, seconds)

    members = keep(
        np.array([not _is_stale(one, epoch) for one in sets]),
        f"stale: its elements are over {STALE_DAYS} days from the epoch, {epoch:%Y-%m-%d}",
    )
    if len(members):
        members = keep(track(_SECONDS).in_orbit, f"{DECAYED}: by the end of the day")
    if len(members) < 2:
        return Layout(None, reasons, "fewer than two of its satellites can be used")

    inclination = float(np.median([sets[at].elements.inclination_deg for at in members.tolist()]))
    start = track(_SECONDS[:1])
    nodes, start_km = start.first_nodes_deg, start.position_km[:, 0]
    plane, centres = planes.find_planes(nodes, inclination)
    order = np.lexsort([planes.phase_deg(start_km, centres[plane], inclination), plane])
    in_planes = order[plane[order] != planes.STRAY]
    has_grid = are_full_planes(start_km[in_planes], plane[in_planes])
    if has_grid:
        doubts = planes.doubts(nodes[in_planes], plane[in_planes], centres, inclination)
        strays = (plane == planes.STRAY) & [sets[at] in linked for at in members.tolist()]
        plane[strays] = np.abs(planes.apart_deg(nodes[strays, None], centres)).argmin(axis=1)
    else:
        plane, centres = planes.with_strays_as_planes(nodes, plane, centres)
        so = "" if linked else ", so each satellite links to others that stay in its sight"
        doubts = [f"has no full planes{so}"]
    order = np.lexsort([planes.phase_deg(start_km, centres[plane], inclination), plane])
    members, plane = members[order], plane[order]
    members = keep(plane != planes.STRAY, "a stray: in none of the shell's planes")
    plane = np.unique(plane[plane != planes.STRAY], return_inverse=True)[1]

    pattern = planes.pattern_of(centres)
    part: IntArray
    if linked:
        links, part = _NO_LINKS, np.flatnonzero([sets[at] in linked for at in members.tolist()])
        if len(part) < 2:
            return Layout(None, reasons, "constellation.links_file links no two of its satellites")
        reason = "not linked: constellation.links_file gives it no link"
    else:
        links = _links(track, plane if has_grid else None, pattern == "delta", terminals)
        part = largest_part(len(members), links)
        if len(part) < max(2, len(members) / 2):
            fault = (
                f"its {len(members):,} satellites are too far apart to stay in sight of one "
                f"another, and links join at most {len(part):,}"
            )
            return Layout(None, reasons, fault)
        reason = "out of sight: no link joins it to the network"
    members = keep(np.isin(np.arange(len(members)), part), reason)
    links = np.searchsorted(part, links[np.isin(links[:, 0], part)])
    shell = _shell(
        [sets[at] for at in members.tolist()], plane[part], links, epoch, pattern, has_grid
    )
    notes = tuple(f"The shell at {shell.shells[0]} {doubt}." for doubt in doubts)
    return Layout(replace(shell, notes=notes), reasons)


def track_of(sets: Sequence[ElementSet], epoch: datetime, seconds: FloatArray) -> Track:
    return Sgp4Orbits([one.elements for one in sets], epoch).track(seconds)


def _links(
    track: Callable[[FloatArray], Track], plane: IntArray | None, closes_ring: bool, terminals: int
) -> IntArray:
    """`plane` is None where the links ignore the planes."""
    if plane is None:
        track_km = track(MESH_SECONDS).position_km
        links = mesh_links(track_km)
        return rejoined(mesh_links(track_km, terminals), links) if terminals == 3 else links
    track_km = track(_SECONDS).position_km
    links = find_links(track_km, plane, closes_ring)
    if len(largest_part(len(plane), links)) < len(plane):
        links = with_parts_joined(track(MESH_SECONDS).position_km, links)
    if terminals == 3:
        return rejoined(links_in_turn(track_km, plane, closes_ring, links), links)
    return links


def _shell(
    sets: Sequence[ElementSet],
    plane: IntArray,
    links: IntArray,
    epoch: datetime,
    pattern: Pattern,
    has_grid: bool = True,
) -> Constellation:
    plane = np.unique(plane, return_inverse=True)[1]
    return Constellation(
        names=tuple(one.name for one in sets),
        shell=np.zeros_like(plane),
        plane=plane,
        slot=slots_of(plane),
        links=links,
        epoch=epoch,
        shells=(geometry_of([one.elements for one in sets], epoch, pattern, has_grid),),
    )


def _goes_round_once(angles_deg: FloatArray) -> bool:
    """Whether the angles are in order round the circle, one way or the other."""
    steps = np.roll(angles_deg, -1) - angles_deg
    return bool(min((steps % 360).sum(), (-steps % 360).sum()) < 361)


def _is_stale(one: ElementSet, epoch: datetime) -> bool:
    return abs(one.elements.epoch - epoch) > timedelta(days=STALE_DAYS)
