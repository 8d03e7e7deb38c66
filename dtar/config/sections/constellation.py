"""The keys of the satellites."""

from typing import Literal, Self

from pydantic import Field, model_validator

from dtar.config.section import Section

# The partition search keeps one N × N table of doubles, 1.2 GB at this size.
MAX_SATELLITES = 12_000


class ConstellationConfig(Section):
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
    elements: str | None = Field(None, min_length=1)
    """A TLE or OMM file, in place of the keys above."""
    shell: float | None = Field(None, ge=0, le=180)
    """The inclination of the shell to use, where the file holds several. Null takes the largest."""

    @model_validator(mode="after")
    def _is_buildable(self) -> Self:
        if self.elements is None and self.shell is not None:
            raise ValueError("shell picks from a file, so set constellation.elements too")
        if self.elements is None and not 2 <= self.planes * self.per_plane <= MAX_SATELLITES:
            raise ValueError(f"planes × per_plane must be from 2 to {MAX_SATELLITES:,}")
        return self
