"""The keys of the links between satellites."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from dtar.config.marks import IfNotStored
from dtar.config.section import Section

MAX_FLOWS = 1_000_000
MAX_TICKS = 10_000
MAX_WINDOW_SECONDS = 86_400
# From a kilobit to a zettabit a second. Between these, every sum and ratio stays finite.
LEAST_GBPS, MOST_GBPS = 1e-6, 1e12


def checked_gbps(rate: float) -> float:
    if not LEAST_GBPS <= rate <= MOST_GBPS:
        raise ValueError(f"it must be from {LEAST_GBPS:g} to {MOST_GBPS:g} Gbit/s")
    return rate


Gbps = Annotated[float, AfterValidator(checked_gbps)]
Seconds = Annotated[float, Field(ge=0, le=1e9)]


class LinksConfig(Section):
    capacity_gbps: Annotated[Gbps, IfNotStored(100.0)] = 10.0
    """What a link carries in each direction."""
    polar_cutoff_deg: float | None = Field(None, gt=0, le=90)
    """If set, a link between planes is down while an end is beyond this latitude."""
    reports: int = Field(2, ge=1, le=1_000)
    """Times that loads are reported in a snapshot. The first report is of empty links."""
    widenings: Annotated[int, IfNotStored(0)] = Field(3, ge=0, le=1_000)
    """Times that a flow's search may open the neighbouring domains where its own have no room."""
    window_seconds: Annotated[Seconds, IfNotStored(0)] = 240
    """The measured time of a window, in which flows come and go. 0 is a snapshot."""
    warm_up_seconds: Seconds = 240
    """The time before a window that is played, and not measured."""
    tick_seconds: Annotated[Seconds, Field(ge=1e-3)] = 15
    """The time after which positions, delays and sight change."""
    flow_seconds: Annotated[Seconds, Field(ge=1e-3)] = 240
    """The mean duration of a flow."""
    report_seconds: Annotated[Seconds, Field(ge=1e-3)] = 120
    """The time between two reports of the loads in a window."""
    flows: int | None = Field(None, ge=1, le=MAX_FLOWS)
    """Flows in a snapshot, or alive in a window. Null keeps a flow small: 2,000 on the defaults."""
    failed_links: float = Field(0.05, ge=0, le=1)
    """The chance that a link is down in a `fault` snapshot."""
    failed_satellites: float = Field(0.01, ge=0, le=1)
    """The chance that a satellite is down in a `fault` snapshot."""

    @model_validator(mode="after")
    def _window_is_bounded(self) -> Self:
        played = (self.warm_up_seconds + self.window_seconds) * bool(self.window_seconds)
        for key in ("tick_seconds", "report_seconds"):
            if played / getattr(self, key) > MAX_TICKS:
                raise ValueError(
                    f"a window and its warm-up may last {MAX_TICKS:,} times {key} at most. "
                    f"Raise {key}, or lower window_seconds"
                )
        if self.window_seconds > MAX_WINDOW_SECONDS:
            raise ValueError(f"window_seconds may be a day at most, {MAX_WINDOW_SECONDS:,}")
        return self

    @model_validator(mode="after")
    def _each_report_has_a_flow(self) -> Self:
        if self.flows is not None and not self.window_seconds and self.reports > self.flows:
            raise ValueError(f"reports ({self.reports}) must not exceed flows ({self.flows})")
        return self
