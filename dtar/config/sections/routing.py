"""The keys of the day, and of the domain level's rules."""

from typing import Annotated

from pydantic import Field

from dtar.config.marks import DOMAIN_RULE, NEW_RUN
from dtar.config.section import Section


class RoutingConfig(Section):
    # The day shapes the traffic, and so the partition.
    steps: Annotated[int, NEW_RUN] = Field(144, ge=1, le=1_440)
    """Steps in an episode, each with its own traffic matrix."""
    step_seconds: Annotated[float, NEW_RUN] = Field(600, gt=0, le=86_400)
    """Length of a step."""
    flows_per_step: Annotated[int, DOMAIN_RULE] = Field(3, ge=1, le=1_000)
    """Flows drawn in each step."""
    max_hops: int | None = Field(None, ge=1, le=1_000)
    """The hop budget. Null follows the size of the constellation, and is at least 9."""
    load_decay: Annotated[float, DOMAIN_RULE] = Field(0.95, ge=0, le=1)
    """Every load is multiplied by this at the start of a step."""
    telemetry_delay: Annotated[int, DOMAIN_RULE] = Field(0, ge=0, le=1_440)
    """Routers see the loads of this many steps ago. 0 is live."""
    surge_factor: float = Field(5, ge=1, le=1e6)
    """A surge multiplies the traffic from or to its region, or its two domains, by this."""
    surge_share: Annotated[float, DOMAIN_RULE] = Field(1 / 3, gt=0, le=1)
    """Share of the episode that a surge lasts."""
    fault_probability: Annotated[float, DOMAIN_RULE] = Field(0.02, ge=0, le=1)
    """Chance in each step that a working edge fails."""
    recovery_probability: Annotated[float, DOMAIN_RULE] = Field(0.02, ge=0, le=1)
    """Chance in each step that a failed edge recovers."""
    border_load_weight: Annotated[float, DOMAIN_RULE] = Field(1.0, ge=0, le=1e6)
    """In `link_episodes.parquet`, the extra hops that a unit of load on a border link counts as."""
