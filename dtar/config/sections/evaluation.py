"""The keys of the evaluation."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dtar.catalogue.routers import FLAT, LINK_LEVEL_ONLY
from dtar.config.marks import IfNotStored
from dtar.config.section import Section

MOST_SNAPSHOTS_BY_DEFAULT = 24


class EvaluateConfig(Section):
    episodes: int = Field(24, ge=1, le=100_000)
    """Episodes of each scenario, and of `link_episodes.parquet`."""
    snapshots: Annotated[int | None, IfNotStored(None)] = Field(12, ge=1, le=10_000)
    """Windows or snapshots of each scenario. Null is `episodes`, but at most 24."""
    trace: bool = False
    """Also write every flow's path and every fault."""
    bound_episodes: int = Field(0, ge=0, le=1_000)
    """Episodes of each scenario that get the lower bound on `peak_load`. Each takes seconds."""
    routers: tuple[str, ...] = Field(
        ("dtar", "dijkstra", "dijkstra-static", "ecmp", "least-loaded", "marginal-cost"),
        min_length=1,
    )
    """The routers to compare, at both levels. `flat` joins them on satellite links."""
    link_routers: tuple[str, ...] = (
        "summary-cost",
        "flat-reported",
        "flat-probing",
        "flat-live",
        "optimum",
    )
    """More routers to compare at link level."""
    optimum_seconds: float = Field(10, gt=0, le=86_400)
    """`optimum`'s time for a snapshot or a window. It then stops with a looser bound."""

    @property
    def domain_routers(self) -> list[str]:
        return [name for name in self.routers if name not in LINK_LEVEL_ONLY]

    @property
    def all_routers(self) -> list[str]:
        """Every router that is scored at link level."""
        return list(dict.fromkeys([*self.routers, FLAT, *self.link_routers]))

    @property
    def snapshot_count(self) -> int:
        return self.snapshots or min(self.episodes, MOST_SNAPSHOTS_BY_DEFAULT)

    @model_validator(mode="after")
    def _has_a_domain_router(self) -> Self:
        if not self.domain_routers:
            raise ValueError(
                f"routers has only link-level routers ({', '.join(self.routers)}). Add one that "
                "picks domains, such as dijkstra"
            )
        return self
