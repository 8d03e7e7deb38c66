"""The keys of the places on the ground, and of their demand."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from dtar.config.marks import ANY_STAGE, InputFile
from dtar.config.section import Section
from dtar.config.sections.links import Gbps, checked_gbps


class GroundConfig(Section):
    min_elevation_deg: float = Field(10, ge=0, lt=90)
    """A place sees a satellite from this angle above its horizon."""
    max_range_km: float | None = Field(None, gt=0)
    """If set, a place sees no satellite that is farther away."""
    capacity_gbps: Annotated[Gbps, ANY_STAGE] = 200.0
    """What each satellite can take from the ground, and again what it can send to it."""
    access: Annotated[Literal["nearest", "shortest"], ANY_STAGE] = "nearest"
    """A flow takes the `nearest` satellites that have room, or those of the `shortest` delay."""


class TrafficConfig(Section):
    cities: Annotated[str | None, InputFile()] = Field(None, min_length=1)
    """A table of places. Null is the world's 1,000 largest cities."""
    demand: Annotated[str | None, InputFile()] = Field(None, min_length=1)
    """A file of demand between the cities. Null is the gravity model of the keys below."""
    offered_gbps: Annotated[float | Literal["file"] | None, ANY_STAGE] = None
    """Mean total demand. Null is 1.65 × link capacity × √satellites; `file` is the file's own."""
    motion: Literal["orbiting", "frozen"] = "orbiting"
    """`frozen` keeps each satellite over its first position, as in virtual-node routing."""
    daily_mean: float = Field(0.6, gt=0)
    """A city's weight is its population × (mean + swing × cos(2π (local hour − peak) / 24))."""
    daily_swing: float = Field(0.4, ge=0)
    """The swing in that formula, at most the mean."""
    peak_hour: float = Field(20, ge=0, le=24)
    """The local hour of most traffic."""
    distance_scale_km: float = Field(4000, ge=10)
    """Demand between two cities is the product of their weights × exp(−distance / this)."""

    @field_validator("offered_gbps", mode="before")
    @classmethod
    def _is_a_rate(cls, offered: Any) -> Any:
        if offered in (None, "file") or isinstance(offered, bool):
            return offered
        try:
            rate = float(offered)
        except (TypeError, ValueError, OverflowError):
            raise ValueError("it must be a number of Gbit/s, file or null") from None
        return checked_gbps(rate)

    @model_validator(mode="after")
    def _has_the_file(self) -> Self:
        if self.offered_gbps == "file" and self.demand is None:
            raise ValueError("offered_gbps=file takes a file's volumes, so set traffic.demand too")
        return self

    @model_validator(mode="after")
    def _weights_are_positive(self) -> Self:
        if self.daily_swing > self.daily_mean:
            raise ValueError("daily_swing must not exceed daily_mean")
        return self
