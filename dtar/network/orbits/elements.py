"""A constellation from a file of real orbits: one shell, its planes and its links."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median_high
from typing import Literal

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.config.sections.constellation import MAX_SATELLITES
from dtar.errors import InputError
from dtar.network.earth import SECONDS_PER_DAY
from dtar.network.orbits import planes
from dtar.network.orbits.constellation import Constellation, LeftOut
from dtar.network.orbits.links import find_links, grid_links, largest_part, stay_in_sight
from dtar.network.orbits.propagation import Sgp4Orbits, Track
from dtar.network.orbits.readers.element_file import read_orbits
from dtar.network.orbits.readers.element_set import ElementSet
from dtar.network.orbits.screening import DECAYED, kind_of, outside_shells, unusable
from dtar.network.orbits.shells import Shell, Survey, find_shells

STALE_DAYS = 30
SHELL_TOLERANCE_DEG = 0.5

# The first hours closely, for the swing within an orbit, then the day for slow drift.
_SECONDS = np.union1d(np.arange(0.0, 7200, 200), np.arange(0.0, SECONDS_PER_DAY + 1, 600))
_GRID_PLANE_DEG = 2.0
_SHELLS_SHOWN = 12


@dataclass(frozen=True)
class _Layout:
    members: IntArray
    """Positions among the file's sets, plane by plane and slot by slot."""
    plane: IntArray
    links: IntArray
    pattern: Literal["delta", "star"]
    epoch: datetime


def constellation_from_file(path: Path, shell: float | None) -> Constellation:
    """The shell whose inclination is nearest to `shell`, or else the largest."""
    sets, grid, notes = read_orbits(path)
    layout = _stated_grid(sets, *grid, shell, path) if grid else None
    reasons: dict[int, str] = {}
    if layout:
        notes += ("The file's first line and its order gave the planes, the slots and the links.",)
    else:
        if grid:
            notes += ("The orbits do not fit the grid in the first line, which was not used.",)
        # The order of the file must not matter.
        sets = sorted(sets, key=lambda one: (one.number or 0, one.name, one.elements))
        members, note = _take_shell(sets, shell, reasons, path)
        layout = _found_layout(sets, members, reasons, path)
        notes += (note,)
    used = [sets[member] for member in layout.members]
    plane = np.unique(layout.plane, return_inverse=True)[1]
    return Constellation(
        names=tuple(one.name for one in used),
        shell=np.zeros_like(plane),
        plane=plane,
        slot=np.arange(len(plane)) - np.searchsorted(plane, plane),
        links=layout.links,
        pattern=layout.pattern,
        epoch=layout.epoch,
        orbits=Sgp4Orbits(tuple(one.elements for one in used), layout.epoch),
        left_out=tuple(LeftOut(sets[at].name, reasons[at]) for at in sorted(reasons)),
        notes=notes,
    )


def _stated_grid(
    sets: list[ElementSet], rows: int, per_plane: int, shell: float | None, path: Path
) -> _Layout | None:
    """The layout of Hypatia's form, or None where the orbits belie it."""
    _check_size(len(sets), path)
    members, plane = np.arange(len(sets)), np.arange(len(sets)) // per_plane
    epoch = _common_epoch(sets)
    inclinations = [one.elements.inclination_deg for one in sets]
    inclination = float(np.median(inclinations))
    if (
        len(sets) < 2
        or np.ptp(inclinations) > SHELL_TOLERANCE_DEG
        or (shell is not None and abs(shell - inclination) > SHELL_TOLERANCE_DEG)
        or any(_is_stale(one, epoch) for one in sets)
    ):
        return None
    track = _track(sets, members, epoch, _SECONDS)
    if not track.in_orbit.all():
        return None
    nodes = _nodes_deg(track).reshape(rows, per_plane)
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
    links = grid_links(rows, per_plane, closes_ring=pattern == "delta")
    links = links[stay_in_sight(track.position_km[:, :1], links)]
    connected = len(largest_part(len(sets), links)) == len(sets)
    return _Layout(members, plane, links, pattern, epoch) if connected else None


def _goes_round_once(angles_deg: FloatArray) -> bool:
    """Whether the angles are in order round the circle, one way or the other."""
    steps = np.roll(angles_deg, -1) - angles_deg
    return bool(min((steps % 360).sum(), (-steps % 360).sum()) < 361)


def _take_shell(
    sets: list[ElementSet], wanted_deg: float | None, reasons: dict[int, str], path: Path
) -> tuple[IntArray, str]:
    """The members of one shell and a note on the choice. The rest go into `reasons`."""
    reasons.update(unusable(sets))
    usable = np.array([at for at in range(len(sets)) if at not in reasons], dtype=np.int64)
    survey = Survey.of([sets[at].elements for at in usable]) if len(usable) else None
    shells = find_shells(survey) if survey else []
    if not (survey and shells):
        raise InputError(
            f"{path}: no two usable objects share an inclination and an altitude"
            f"{_summary(reasons)}. Give the orbits of a whole constellation."
        )
    taken = shells[0] if wanted_deg is None else _nearest_shell(shells, wanted_deg, path)
    _check_size(len(taken), path)
    shell_of = {member: shell for shell in shells for member in shell.members.tolist()}
    for member, at in enumerate(usable.tolist()):
        if member not in shell_of:
            orbit = survey.inclination_deg[member], survey.altitude_km[member]
            reasons[at] = outside_shells(*orbit, shells)
        elif shell_of[member] is not taken:
            reasons[at] = f"another shell: at {shell_of[member]}"
    others = [shell for shell in shells if shell is not taken]
    if not others:
        return usable[taken.members], f"The file holds one shell, at {taken}."
    return usable[taken.members], (
        f"Took the {'largest ' if wanted_deg is None else ''}shell, at {_listed([taken])}. "
        f"The others are at {_listed(others)}. constellation.shell picks one by its inclination."
    )


def _nearest_shell(shells: list[Shell], wanted_deg: float, path: Path) -> Shell:
    misses = [abs(shell.inclination_deg - wanted_deg) for shell in shells]
    if min(misses) > SHELL_TOLERANCE_DEG:
        raise InputError(
            f"constellation.shell: {path} has no shell at {wanted_deg:g}°. "
            f"Give the inclination of one of those at {_listed(shells)}."
        )
    # Of shells whose inclinations are as good as equal, the largest comes first.
    return next(
        shell for shell, miss in zip(shells, misses, strict=True) if miss < min(misses) + 0.02
    )


def _found_layout(
    sets: list[ElementSet], members: IntArray, reasons: dict[int, str], path: Path
) -> _Layout:
    """The planes and links of a shell. Members that have no place in it go into `reasons`."""

    def keep(kept: BoolArray, reason: str) -> IntArray:
        reasons.update(dict.fromkeys(members[~kept].tolist(), reason))
        if kept.sum() < 2:
            raise InputError(
                f"{path}: fewer than two satellites of the shell can be used{_summary(reasons)}. "
                "Give current orbits of a whole constellation."
            )
        return members[kept]

    epoch = _common_epoch([sets[at] for at in members])
    members = keep(
        np.array([not _is_stale(sets[at], epoch) for at in members]),
        f"stale: its elements are over {STALE_DAYS} days from the epoch, {epoch:%Y-%m-%d}",
    )
    members = keep(
        _track(sets, members, epoch, _SECONDS).in_orbit, f"{DECAYED}: by the end of the day"
    )
    inclination = float(np.median([sets[at].elements.inclination_deg for at in members]))
    start = _track(sets, members, epoch, _SECONDS[:1])
    plane, nodes = planes.find_planes(_nodes_deg(start), inclination)
    phase = planes.phase_deg(start.position_km[:, 0], nodes[plane], inclination)
    order = np.lexsort([phase, plane])
    members, plane = members[order], plane[order]
    members = keep(plane != planes.STRAY, "a stray: in none of the shell's planes")
    plane = np.unique(plane[plane != planes.STRAY], return_inverse=True)[1]

    pattern = planes.pattern_of(nodes)
    track_km = _track(sets, members, epoch, _SECONDS).position_km
    links = find_links(track_km, plane, closes_ring=pattern == "delta")
    layout = _connected(_Layout(members, plane, links, pattern, epoch), path)
    keep(np.isin(members, layout.members), "out of sight: no link joins it to the network")
    return layout


def _connected(layout: _Layout, path: Path) -> _Layout:
    satellites = len(layout.members)
    part = largest_part(satellites, layout.links)
    if len(part) < max(2, satellites / 2):
        raise InputError(
            f"{path}: the shell's {satellites} satellites are too far apart to see one another; "
            f"links join at most {len(part)}. Give a denser shell, or pick another with "
            "constellation.shell."
        )
    links = np.searchsorted(part, layout.links[np.isin(layout.links[:, 0], part)])
    return replace(layout, members=layout.members[part], plane=layout.plane[part], links=links)


def _common_epoch(sets: Sequence[ElementSet]) -> datetime:
    """The newest epoch, short of any few that are far ahead of the rest."""
    epochs = [one.elements.epoch for one in sets]
    latest = median_high(epochs) + timedelta(days=1)
    return max(epoch for epoch in epochs if epoch <= latest)


def _is_stale(one: ElementSet, epoch: datetime) -> bool:
    return abs(one.elements.epoch - epoch) > timedelta(days=STALE_DAYS)


def _track(
    sets: list[ElementSet], members: IntArray, epoch: datetime, seconds: FloatArray
) -> Track:
    return Sgp4Orbits([sets[at].elements for at in members], epoch).track(seconds)


def _nodes_deg(track: Track) -> FloatArray:
    return planes.ascending_node_deg(track.position_km[:, 0], track.velocity_km_per_s[:, 0])


def _check_size(satellites: int, path: Path) -> None:
    if satellites > MAX_SATELLITES:
        raise InputError(
            f"{path}: the shell has {satellites:,} satellites, past the limit of "
            f"{MAX_SATELLITES:,}. Keep fewer planes, or pick another with constellation.shell."
        )


def _listed(shells: list[Shell]) -> str:
    shown = "; ".join(f"{shell} ({len(shell):,} objects)" for shell in shells[:_SHELLS_SHOWN])
    return shown + (f"; and {len(shells) - _SHELLS_SHOWN} more" if shells[_SHELLS_SHOWN:] else "")


def _summary(reasons: dict[int, str]) -> str:
    kinds = Counter(map(kind_of, reasons.values()))
    counts = "; ".join(f"{kind}: {count}" for kind, count in kinds.most_common())
    return f" ({counts})" if counts else ""
