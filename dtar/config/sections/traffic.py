"""The keys of the places on the ground, and of their demand."""

from typing import Literal, Self

from pydantic import Field, model_validator

from dtar.config.section import Section


class GroundConfig(Section):
    min_elevation_deg: float = Field(10, ge=0, lt=90)
    """A place sees a satellite from this angle above its horizon."""
    max_range_km: float | None = Field(None, gt=0)
    """If set, a place sees no satellite that is farther away."""


class TrafficConfig(Section):
    cities: str | None = Field(None, min_length=1)
    """A table of places. Null is the world's 1,000 largest cities."""
    demand: str | None = Field(None, min_length=1)
    """A file of demand between the cities. Null is the gravity model of the keys below."""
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

    @model_validator(mode="after")
    def _weights_are_positive(self) -> Self:
        if self.daily_swing > self.daily_mean:
            raise ValueError("daily_swing must not exceed daily_mean")
        return self
