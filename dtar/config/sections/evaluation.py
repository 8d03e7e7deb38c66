"""The keys of the evaluation."""

from typing import Self

from pydantic import Field, model_validator

from dtar.config.section import Section


class EvaluateConfig(Section):
    episodes: int = Field(100, ge=1, le=100_000)
    """Episodes of each scenario, and at satellite level."""
    trace: bool = False
    """Also write every flow's path and every fault."""
    bound_episodes: int = Field(0, ge=0, le=1_000)
    """Episodes of each scenario that get the lower bound on `peak_load`. Each takes seconds."""
    routers: tuple[str, ...] = Field(
        ("dtar", "dijkstra", "dijkstra-static", "ecmp", "least-loaded", "marginal-cost"),
        min_length=1,
    )
    """The routers to compare. `flat` joins them at satellite level."""

    @model_validator(mode="after")
    def _has_a_domain_router(self) -> Self:
        if set(self.routers) == {"flat"}:
            raise ValueError("routers needs one besides flat, which has no domains")
        return self
