"""The keys of the day, and of the domain level's rules."""

from pydantic import Field

from dtar.config.section import Section


class RoutingConfig(Section):
    steps: int = Field(144, ge=1, le=1_440)
    """Steps in an episode, each with its own traffic matrix."""
    step_seconds: float = Field(600, gt=0, le=86_400)
    """Length of a step."""
    flows_per_step: int = Field(3, ge=1, le=1_000)
    """Flows drawn in each step."""
    max_hops: int | None = Field(None, ge=1, le=1_000)
    """The hop budget. Null follows the size of the constellation, and is at least 9."""
    load_decay: float = Field(0.95, ge=0, le=1)
    """Every load is multiplied by this at the start of a step."""
    telemetry_delay: int = Field(0, ge=0, le=1_440)
    """Routers see the loads of this many steps ago. 0 is live."""
    surge_factor: float = Field(5, ge=1, le=1e6)
    """A surge multiplies the traffic from or to its region, or its two domains, by this."""
    surge_share: float = Field(1 / 3, gt=0, le=1)
    """Share of the episode that a surge lasts."""
    fault_probability: float = Field(0.02, ge=0, le=1)
    """Chance in each step that a working edge fails."""
    recovery_probability: float = Field(0.02, ge=0, le=1)
    """Chance in each step that a failed edge recovers."""
    border_load_weight: float = Field(1.0, ge=0, le=1e6)
    """In `link_episodes.parquet`, the extra hops that a unit of load on a border link counts as."""
