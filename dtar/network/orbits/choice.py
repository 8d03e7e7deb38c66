"""Which of a file's shells the config asks for."""

from collections.abc import Sequence
from pathlib import Path

from dtar.config.sections.constellation import ShellChoice
from dtar.errors import InputError
from dtar.network.orbits.constellation import ShellGeometry
from dtar.network.orbits.shells import Shell

SHELL_TOLERANCE_DEG = 0.5
_TOLERANCE_KM, _TOLERANCE_SHARE = 30.0, 0.02
_SHELLS_SHOWN = 12


def chosen_shells(
    shells: list[Shell],
    groups: list[Shell],
    wanted: ShellChoice,
    altitude_km: float | None,
    path: Path,
) -> list[Shell]:
    """`shells` come the largest first. An altitude may also name one of the lesser `groups`."""
    if wanted == "all":
        return shells
    if altitude_km is not None:
        return [_at_altitude(shells, groups, wanted, altitude_km, path)]
    return [shells[0] if wanted is None else _at_inclination(shells, wanted, path)]


def is_wanted(shell: Shell | ShellGeometry, wanted: ShellChoice, wanted_km: float | None) -> bool:
    return max(_misses(shell, wanted, wanted_km)) <= 1


def note_on_choice(taken: Shell, shells: list[Shell], is_default: bool) -> str:
    others = [shell for shell in shells if shell is not taken]
    if not others:
        return f"The file holds one shell, at {taken}."
    return (
        f"Took the {'largest ' if is_default else ''}shell, at {listed([taken])}. "
        f"The others are at {listed(others)}. constellation.shell picks one by its inclination, "
        "constellation.shell_altitude_km by its altitude, and constellation.shell=all takes all."
    )


def listed(shells: Sequence[Shell]) -> str:
    shown = "; ".join(f"{shell} ({len(shell):,} objects)" for shell in shells[:_SHELLS_SHOWN])
    return shown + (f"; and {len(shells) - _SHELLS_SHOWN} more" if shells[_SHELLS_SHOWN:] else "")


def _at_inclination(shells: list[Shell], wanted_deg: float, path: Path) -> Shell:
    misses = [abs(shell.inclination_deg - wanted_deg) for shell in shells]
    if min(misses) > SHELL_TOLERANCE_DEG:
        raise InputError(
            f"constellation.shell: {path} has no shell at {wanted_deg:g}°. "
            f"Give the inclination of one of those at {listed(shells)}."
        )
    # Of shells whose inclinations are as good as equal, the largest comes first.
    return next(
        shell for shell, miss in zip(shells, misses, strict=True) if miss < min(misses) + 0.02
    )


def _at_altitude(
    shells: list[Shell], groups: list[Shell], wanted_deg: float | None, wanted_km: float, path: Path
) -> Shell:
    if near := [shell for shell in shells if is_wanted(shell, wanted_deg, wanted_km)]:
        return min(near, key=lambda shell: round(sum(_misses(shell, wanted_deg, wanted_km)), 1))
    if near := [one for one in groups if len(one) > 1 and is_wanted(one, wanted_deg, wanted_km)]:
        return near[0]
    inclination = "" if wanted_deg is None else f"{wanted_deg:g}° and "
    raise InputError(
        f"constellation.shell_altitude_km: {path} has no shell at {inclination}{wanted_km:,g} km. "
        f"Give one of those at {listed(shells)}."
    )


def _misses(
    shell: Shell | ShellGeometry, wanted: ShellChoice, wanted_km: float | None
) -> tuple[float, float]:
    """How far off its inclination and its altitude are, in tolerances."""
    off_deg = 0 if wanted is None or wanted == "all" else abs(shell.inclination_deg - wanted)
    off_km = 0 if wanted_km is None else abs(shell.altitude_km - wanted_km)
    tolerance_km = max(_TOLERANCE_KM, _TOLERANCE_SHARE * shell.altitude_km)
    return off_deg / SHELL_TOLERANCE_DEG, off_km / tolerance_km
