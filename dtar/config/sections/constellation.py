"""The keys of the satellites."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from dtar.config.marks import InputFile
from dtar.config.section import Section

# The partition search keeps one N × N table of doubles, 1.2 GB at this size.
MAX_SATELLITES = 12_000
MAX_SHELLS = 100

ShellChoice = float | Literal["all"] | None


class WalkerShell(Section):
    planes: int = Field(12, ge=1)
    """Orbital planes."""
    per_plane: int = Field(24, ge=1)
    """Satellites in each plane."""
    altitude_km: float = Field(1450, ge=100, le=40_000)
    """Height of the circular orbits above the equator."""
    inclination_deg: float = Field(89, ge=0, le=180)
    """Inclination of the planes."""
    pattern: Literal["delta", "star"] = "delta"
    """`delta` spreads the planes over 360°. `star` spreads them over 180°, and has a seam."""
    phasing: int = Field(1, ge=0, le=MAX_SATELLITES)
    """Walker's F: each plane is F / planes of a slot ahead of the one before."""


class ConstellationConfig(WalkerShell):
    shells: list[WalkerShell] | None = Field(None, min_length=1, max_length=MAX_SHELLS)
    """Several Walker shells, each with the keys above, in place of those."""
    elements: Annotated[str | None, InputFile()] = Field(None, min_length=1)
    """A TLE or OMM file, in place of the keys above."""
    shell: ShellChoice = None
    """Where the file holds several shells: the inclination of the one to use, or `all`. Null takes
    the largest."""
    shell_altitude_km: float | None = Field(None, ge=100, le=400_000)
    """The altitude of the file's shell to use. It tells shells of one inclination apart."""
    links_file: Annotated[str | None, InputFile()] = Field(None, min_length=1)
    """A table of pairs of satellites, or Hypatia's `isls.txt`, in place of DTAR's own links."""
    terminals: int = Field(4, ge=3, le=4)
    """The most links that DTAR gives a satellite. With 3, two are in its plane, and one goes to
    either side in turn."""
    max_link_km: float | None = Field(None, gt=0)
    """If set, a link is down at link level while it is longer than this."""

    @property
    def walker_shells(self) -> list[WalkerShell]:
        return self.shells or [self]

    @field_validator("shell", mode="wrap")
    @classmethod
    def _is_inclination_or_all(cls, value: Any, check: Callable[[Any], ShellChoice]) -> ShellChoice:
        with suppress(ValidationError):
            shell = check(value)
            if shell is None or shell == "all" or 0 <= shell <= 180:
                return shell
        raise ValueError("it must be an inclination from 0 to 180, or all")

    @model_validator(mode="after")
    def _is_buildable(self) -> Self:
        if self.shell == "all" and self.shell_altitude_km is not None:
            raise ValueError("shell_altitude_km picks one shell, so it cannot go with shell=all")
        if self.elements is not None:
            if self.shells:
                raise ValueError("shells lists Walker shells, so it cannot go with elements")
            return self
        if self.shell not in (None, "all") or self.shell_altitude_km is not None:
            key = "shell" if self.shell_altitude_km is None else "shell_altitude_km"
            raise ValueError(f"{key} picks from a file, so set constellation.elements too")
        sizes = [shell.planes * shell.per_plane for shell in self.walker_shells]
        if min(sizes) < 2 or sum(sizes) > MAX_SATELLITES:
            in_all = ", in each shell and in all together" if self.shells else ""
            raise ValueError(f"planes × per_plane must be from 2 to {MAX_SATELLITES:,}{in_all}")
        return self
