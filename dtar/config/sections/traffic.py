"""The keys of the places on the ground, and of their demand."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from dtar.config.marks import ANY_STAGE, IfNotStored, InputFile
from dtar.config.section import Section
from dtar.config.sections.links import Gbps, checked_gbps

BUILTIN = "builtin"


def _country(value: Any) -> Any:
    if value is False:
        raise ValueError("YAML reads no as false. For Norway, write NO")
    return value


Country = Annotated[str, BeforeValidator(_country)]


class GroundConfig(Section):
    min_elevation_deg: Annotated[float, IfNotStored(10)] = Field(25, ge=0, lt=90)
    """A place sees a satellite from this angle above its horizon."""
    max_range_km: float | None = Field(None, gt=0)
    """If set, a place sees no satellite that is farther away."""
    capacity_gbps: Annotated[Gbps, ANY_STAGE, IfNotStored(200.0)] = 50.0
    """What each satellite can take from the ground, and again what it can send to it."""
    access: Annotated[
        Literal["nearest", "shortest", "joint"], ANY_STAGE, IfNotStored("nearest")
    ] = "joint"
    """A flow's satellites: the `nearest`, those of `shortest` delay, or the router's (`joint`)."""
    gateways: Annotated[str | None, InputFile((BUILTIN,)), IfNotStored(None)] = Field(
        BUILTIN, min_length=1
    )
    """A table of gateways, or `builtin` for twenty internet hubs. Null is none."""
    gateway_countries: tuple[Country, ...] = ()
    """If any are given, by code or name, only the gateways in these countries are kept."""
    feeder_gbps: Annotated[Gbps | None, ANY_STAGE] = None
    """What each satellite has to gateways, each way. Null is as `ground.capacity_gbps`."""
    gateway_gbps: Annotated[Gbps | None, ANY_STAGE] = None
    """What a gateway without its own `capacity_gbps` takes, each way. Null is no limit."""


class TrafficConfig(Section):
    cities: Annotated[str | None, InputFile()] = Field(None, min_length=1)
    """A table of places. Null is the world's 1,000 largest cities."""
    demand: Annotated[str | None, InputFile()] = Field(None, min_length=1)
    """A file of demand between the cities. Null is the gravity model of the keys below."""
    offered_gbps: Annotated[float | Literal["file"] | None, ANY_STAGE] = None
    """Mean total demand. Null follows `traffic.load_factor`, and `file` is the file's own."""
    load_factor: Annotated[float, ANY_STAGE, IfNotStored(1.65)] = Field(2.95, ge=1e-6, le=1e6)
    """A null `traffic.offered_gbps` is this × a link's capacity × √satellites."""
    countries: tuple[Country, ...] = ()
    """If any are given, by code or name, only the places in these countries are kept."""
    gateway_share: float = Field(0.8, ge=0, le=1)
    """With gateways and no demand file, the share of the day's demand that has any gateway."""
    upload_share: float = Field(0.1, ge=0, le=1)
    """The share of that demand which goes towards the gateway."""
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
