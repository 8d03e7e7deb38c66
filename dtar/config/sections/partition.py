"""The keys of the partition."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from dtar.config.marks import DomainDefault, IfNotStored, InputFile
from dtar.config.section import Section
from dtar.errors import suggestion

MAX_DOMAINS = 1_000
Objective = Literal["idtr", "imbalance", "cut"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
PAPER_OBJECTIVES = ["idtr", "imbalance"]


class PartitionConfig(Section):
    method: Literal["nsga2", "uniform", "metis"] = "nsga2"
    """The paper's search, the most nearly square blocks, or METIS followed by the repair."""
    file: Annotated[str | None, InputFile()] = Field(None, min_length=1)
    """A table of `satellite` and `domain`. It takes the place of every other key here."""
    domains: int | None = Field(None, ge=2, le=MAX_DOMAINS)
    """Number of domains. Null is one for every 16 satellites, at link level at most 18 a shell."""
    min_size: int | None = Field(None, ge=1)
    """Fewest satellites in a domain. Null is half the mean size."""
    max_size: int | None = Field(None, ge=1)
    """Most satellites in a domain. Null is one and a half times the mean size."""
    objectives: Annotated[
        tuple[Objective, ...], DomainDefault(PAPER_OBJECTIVES), IfNotStored(PAPER_OBJECTIVES)
    ] = OBJECTIVES
    """NSGA-II's objectives: the intra-domain traffic ratio, uneven loads, and links cut."""
    population: int = Field(100, ge=2, le=10_000)
    """Partitions in each generation."""
    generations: int = Field(200, ge=1)
    """Generations of NSGA-II, the first included."""
    crossover_probability: float = Field(0.9, ge=0, le=1)
    """Share of matings that use single-point crossover."""
    mutation_rate: float = Field(0.02, ge=0, le=1)
    """Moves in one mutation, as a share of the satellites; at least one."""
    orbit_mutation: float = Field(0.6, ge=0, le=1)
    """Share of mutations that perturb along the orbit."""
    traffic_mutation: float = Field(0.2, ge=0, le=1)
    """Share of mutations that move load off the busiest domain. The rest explore borders."""
    local_search: int = Field(800, ge=0, le=100_000)
    """Annealing moves in a generation, for each satellite. 0 leaves the paper's operators alone."""
    pick: Annotated[Literal["equal", "routed", "carried"], DomainDefault("routed")] = "carried"
    """`carried` tries tilings and the front with `summary-cost`, `routed` tries the front with
    `marginal-cost`, and `equal` is the paper's equal-weight score."""
    pick_candidates: int = Field(16, ge=1)
    """Members of the front that `carried` or `routed` tries."""
    pick_episodes: int = Field(6, ge=1, le=10_000)
    """`carried`'s windows of each scenario in its final round, or `routed`'s episodes."""
    budget_satellites: Annotated[int | None, IfNotStored(None)] = Field(2_000, ge=1)
    """A larger network gets a shorter search and pick. Null shortens only a fleet's annealing."""

    @field_validator("objectives", mode="before")
    @classmethod
    def _known_and_each_once(cls, names: Any) -> tuple[Objective, ...]:
        """In the order of OBJECTIVES, so that the order given does not change the search."""
        choices = "one or more of idtr, imbalance and cut"
        if not isinstance(names, list | tuple) or not names:
            raise ValueError(f"it must list {choices}")
        for name in names:
            if name not in OBJECTIVES:
                hint = suggestion(str(name), OBJECTIVES)
                raise ValueError(f"{name!r:.40} is no objective.{hint} Choose {choices}")
            if names.count(name) > 1:
                raise ValueError(f"it names {name} more than once")
        return tuple(name for name in OBJECTIVES if name in names)

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.orbit_mutation + self.traffic_mutation > 1 + 1e-9:
            raise ValueError("orbit_mutation + traffic_mutation must not exceed 1")
        return self

    @property
    def origin(self) -> str:
        """The method, or `file`."""
        return self.method if self.file is None else "file"

    def size_limits(self, satellites: int, domains: int) -> tuple[int, int]:
        mean = satellites / domains
        return (
            self.min_size or math.ceil(mean / 2),
            self.max_size or max(math.floor(1.5 * mean), math.ceil(mean)),
        )
