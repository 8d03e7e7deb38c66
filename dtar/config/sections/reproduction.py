"""The keys of `dtar reproduce`."""

from typing import Annotated, Literal, TypeVar, get_args

from pydantic import Field, field_validator

from dtar.config.marks import ChangedBy
from dtar.config.section import Section

DomainVariant = Literal[
    "default",
    "mlp",
    "uniform",
    "star",
    "star-uniform",
    "paper-head",
    "no-load-term",
    "no-hop-distance",
    "no-cost-to-go",
    "no-demand",
    "no-price",
    "squared",
    "late",
    "late-no-cost-to-go",
    "late-no-demand",
    "late-squared",
    "late-forecast",
    "paper",
    "paper-mlp",
    "paper-uniform",
    "paper-star",
    "paper-star-uniform",
]
LinkVariant = Literal[
    "links",
    "links-mlp",
    "links-no-congestion",
    "links-reports-1",
    "links-reports-4",
    "links-reports-8",
    "links-uniform",
    "links-metis",
    "links-domains",
    "links-paper",
]
VariantName = Literal[LinkVariant, DomainVariant]
Agent = Literal["paper", "default"]
Baseline = Literal["elb", "qrlsn", "cdpar", "elb-masked", "qrlsn-masked", "cdpar-masked"]
Seed = Annotated[int, Field(ge=0, lt=2**31)]
Item = TypeVar("Item")
# Such a key changes the result of no job.
CHOOSES_JOBS = ChangedBy("resume-reproduce")


class ReproduceConfig(Section):
    seeds: Annotated[tuple[Seed, ...], CHOOSES_JOBS] = Field((0, 1, 2), min_length=1)
    """Each seed has its own partitions, trainings and episodes."""
    steps: int = Field(250_000, ge=1)
    """Training steps of every agent and baseline of the domain level, for each seed."""
    link_steps: Annotated[int | None, CHOOSES_JOBS] = Field(None, ge=1)
    """Training steps of each link-level agent. Null is 3 times `steps`, or 8 for snapshots."""
    full_steps: Annotated[int, CHOOSES_JOBS] = Field(2_500_000, ge=0)
    """Training steps of the long runs, on the first seed. 0, or up to `steps`, skips them."""
    variants: Annotated[tuple[VariantName, ...], CHOOSES_JOBS] = Field(
        get_args(VariantName), min_length=1
    )
    """The variants to run for each seed, of both levels."""
    full_variants: Annotated[tuple[DomainVariant, ...], CHOOSES_JOBS] = ("paper", "default")
    """The variants to train for `full_steps`."""
    baselines: Annotated[tuple[Baseline, ...], CHOOSES_JOBS] = get_args(Baseline)
    """The paper's baselines to train."""
    baselines_for: Annotated[tuple[Agent, ...], CHOOSES_JOBS] = ("paper", "default")
    """The agents on whose partition the baselines are trained for `steps`."""
    full_baselines_for: Annotated[tuple[Agent, ...], CHOOSES_JOBS] = ("paper", "default")
    """The agents on whose partition they are trained for `full_steps`."""
    telemetry_delay: int = Field(5, ge=1, le=1_440)
    """`routing.telemetry_delay` in the `late` variants."""
    bound_episodes: Annotated[int, CHOOSES_JOBS] = Field(10, ge=0, le=1_000)
    """Episodes of each scenario, of the first seed, that get the lower bound on `peak_load`."""
    parallel: Annotated[int | None, CHOOSES_JOBS] = Field(None, ge=1)
    """Most jobs at once. Null is one for each of the cluster's cores."""

    @field_validator(
        "seeds", "variants", "full_variants", "baselines", "baselines_for", "full_baselines_for"
    )
    @classmethod
    def _each_once(cls, items: tuple[Item, ...]) -> tuple[Item, ...]:
        if len(set(items)) < len(items):
            raise ValueError("it must name each one once")
        return items
