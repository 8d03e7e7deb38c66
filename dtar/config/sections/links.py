"""The keys of the links between satellites."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from dtar.config.marks import IfNotStored
from dtar.config.section import Section

MAX_FLOWS = 1_000_000
# From a kilobit to a zettabit a second. Between these, every sum and ratio stays finite.
LEAST_GBPS, MOST_GBPS = 1e-6, 1e12


def checked_gbps(rate: float) -> float:
    if not LEAST_GBPS <= rate <= MOST_GBPS:
        raise ValueError(f"it must be from {LEAST_GBPS:g} to {MOST_GBPS:g} Gbit/s")
    return rate


Gbps = Annotated[float, AfterValidator(checked_gbps)]


class LinksConfig(Section):
    capacity_gbps: Gbps = 100.0
    """What a link carries in each direction."""
    polar_cutoff_deg: float | None = Field(None, gt=0, le=90)
    """If set, a link between planes is down while an end is beyond this latitude."""
    reports: int = Field(2, ge=1, le=1_000)
    """Times that loads are reported in a snapshot. The first report is of empty links."""
    widenings: Annotated[int, IfNotStored(0)] = Field(1, ge=0, le=1_000)
    """Times that a flow's search may open the neighbouring domains where its own have no room."""
    window_seconds: Annotated[float, IfNotStored(0)] = 0
    """The time that each sample of the network lasts. Only 0, a snapshot, is accepted."""
    flows: int | None = Field(None, ge=1, le=MAX_FLOWS)
    """Flows in a snapshot. Null makes a flow about 1.4% of a link: 2,000 on the defaults."""
    failed_links: float = Field(0.05, ge=0, le=1)
    """The chance that a link is down in a `fault` snapshot."""
    failed_satellites: float = Field(0.01, ge=0, le=1)
    """The chance that a satellite is down in a `fault` snapshot."""

    @field_validator("window_seconds")
    @classmethod
    def _is_a_snapshot(cls, seconds: float) -> float:
        if seconds:
            raise ValueError("only 0 is accepted: DTAR simulates snapshots, and no windows of time")
        return seconds

    @model_validator(mode="after")
    def _each_report_has_a_flow(self) -> Self:
        if self.flows is not None and self.reports > self.flows:
            raise ValueError(f"reports ({self.reports}) must not exceed flows ({self.flows})")
        return self
