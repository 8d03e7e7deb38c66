"""A constellation from a file of real orbits: one of its shells, or all."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from dtar.arrays import IntArray
from dtar.config.sections.constellation import MAX_SATELLITES, ShellChoice
from dtar.errors import InputError
from dtar.network.orbits.choice import chosen_shells, is_wanted, listed, note_on_choice
from dtar.network.orbits.constellation import MANY_SATELLITES, Constellation, LeftOut, fleet_of
from dtar.network.orbits.layout import common_epoch, found_layout, stated_grid
from dtar.network.orbits.links import MAX_LINKS
from dtar.network.orbits.object_links import ObjectLinks
from dtar.network.orbits.readers.element_file import read_orbits
from dtar.network.orbits.readers.element_set import ElementSet
from dtar.network.orbits.screening import kind_of, outside_shells, unusable
from dtar.network.orbits.shells import Shell, Survey, find_groups, shells_among
from dtar.progress import tracked


def constellation_from_file(
    path: Path,
    shell: ShellChoice,
    altitude_km: float | None = None,
    terminals: int = MAX_LINKS,
    links_file: Path | None = None,
) -> Constellation:
    """The satellites of an orbit file, with their planes and links.

    `shell` is an inclination, "all", or None for the largest shell. `altitude_km` tells shells of
    one inclination apart. Every object that is not used is in the result's `left_out`.
    """
    sets, grid, notes, unreadable = orbits = read_orbits(path)
    given = ObjectLinks(links_file, orbits, terminals) if links_file else None
    found = None
    if grid and not unreadable:
        _check_size(len(sets), path)
        found = stated_grid(sets, *grid, None if given else terminals)
    if found and is_wanted(found.shells[0], shell, altitude_km):
        what = "the planes and the slots" if given else "the planes, the slots and the links"
        notes += (f"The file's first line and its order gave {what}.",)
    else:
        if grid:
            notes += ("The orbits do not fit the grid in the first line, which was not used.",)
        reading = _Reading(sets, path, terminals, given.linked if given else ())
        found = reading.constellation(shell, altitude_km)
    found = replace(found, left_out=unreadable + found.left_out, notes=notes + found.notes)
    return given.put_on(found) if given else found


class _Reading:
    """Sorts a file's objects into shells, and keeps the reason for each that is left out."""

    def __init__(
        self, sets: list[ElementSet], path: Path, terminals: int, linked: Collection[ElementSet]
    ) -> None:
        self._terminals, self._given = terminals, linked
        # The order of the file must not matter.
        self._sets = sorted(sets, key=lambda one: (one.number or 0, one.name, one.elements))
        self._path, self._reasons = path, unusable(self._sets)
        self._usable = np.array([at for at in range(len(sets)) if at not in self._reasons], int)
        elements = [self._sets[at].elements for at in self._usable]
        self._groups = find_groups(Survey.of(elements)) if elements else []
        self._shells = shells_among(self._groups)
        if not self._shells:
            raise InputError(
                f"{path}: no two usable objects share an inclination and an altitude"
                f"{self._summary()}. Give the orbits of a whole constellation."
            )

    def constellation(self, wanted: ShellChoice, altitude_km: float | None) -> Constellation:
        taken = chosen_shells(self._shells, self._groups, wanted, altitude_km, self._path)
        _check_size(sum(map(len, taken)), self._path)
        self._explain_all_but(taken)
        parts, faults = self._linked(taken)
        if not parts:
            mend = "its links" if self._given else "current orbits of a denser shell"
            raise InputError(
                f"{self._path}: the shell at {taken[0]} makes no network: {faults[taken[0]]}"
                f"{self._summary()}. Give {mend}, or pick another with constellation.shell."
            )
        if wanted == "all" and len(taken) > 1:
            notes = [f"Took {len(parts)} of the file's shells, at {listed(list(parts))}."]
        else:
            notes = [note_on_choice(taken[0], self._shells, wanted is altitude_km is None)]
        notes += [f"The shell at {shell} is not used: {fault}." for shell, fault in faults.items()]
        notes += [note for part in parts.values() for note in part.notes]
        reasons = sorted(self._reasons.items())
        left_out = tuple(LeftOut(self._sets[at].name, reason) for at, reason in reasons)
        return replace(fleet_of(list(parts.values())), left_out=left_out, notes=tuple(notes))

    def _linked(self, taken: list[Shell]) -> tuple[dict[Shell, Constellation], dict[Shell, str]]:
        """The shells that make a network, and why each of the others does not."""
        epoch = common_epoch([self._sets[at] for shell in taken for at in self._members(shell)])
        parts, faults = {}, {}
        is_long = sum(map(len, taken)) >= MANY_SATELLITES
        for shell in tracked(taken, "Linking", "shells", is_long):
            members = self._members(shell).tolist()
            sets = [self._sets[at] for at in members]
            part, reasons, fault = found_layout(sets, epoch, self._terminals, self._given)
            if part:
                parts[shell] = part
            else:
                faults[shell] = fault
                if len(taken) > 1:
                    reason = f"in a shell that makes no network: at {shell}"
                    self._reasons.update(dict.fromkeys(members, reason))
            self._reasons.update({members[at]: reason for at, reason in reasons.items()})
        return parts, faults

    def _members(self, shell: Shell) -> IntArray:
        return self._usable[shell.members]

    def _explain_all_but(self, taken: list[Shell]) -> None:
        shell_of = {at: shell for shell in self._shells + taken for at in shell.members.tolist()}
        survey = taken[0].survey
        for member, at in enumerate(self._usable.tolist()):
            if member not in shell_of:
                orbit = survey.inclination_deg[member], survey.altitude_km[member]
                self._reasons[at] = outside_shells(*orbit, self._shells)
            elif shell_of[member] not in taken:
                self._reasons[at] = f"another shell: at {shell_of[member]}"

    def _summary(self) -> str:
        kinds = Counter(map(kind_of, self._reasons.values()))
        counts = "; ".join(f"{kind}: {count}" for kind, count in kinds.most_common())
        return f" ({counts})" if counts else ""


def _check_size(satellites: int, path: Path) -> None:
    if satellites > MAX_SATELLITES:
        raise InputError(
            f"{path}: this takes {satellites:,} satellites, past the limit of "
            f"{MAX_SATELLITES:,}. Keep fewer planes, or pick a shell with constellation.shell."
        )
