"""The keys of `dtar tune`."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from dtar.config.marks import DOMAINS_ONLY, LINKS_ONLY, ChangedBy, DomainDefault
from dtar.config.section import Section

SEARCHABLE = ("train.", "reward.", "agent.", "routers.")
# These follow the level, which a training may change.
WITH_THE_LEVEL = ChangedBy("train", "tune")
PPO_SPACE = {
    "train.learning_rate": {"low": 3e-4, "high": 1e-2, "log": True},
    "train.entropy": {"low": 1e-3, "high": 0.05, "log": True},
    "train.epochs": {"low": 1.0, "high": 5.0, "log": False},
    "train.gae_lambda": {"low": 0.7, "high": 1.0, "log": False},
}
LINK_SPACE = PPO_SPACE | {"reward.congestion_ms": {"low": 30.0, "high": 500.0, "log": True}}
DOMAIN_SPACE = PPO_SPACE | {
    "reward.load": {"low": 0.1, "high": 2.0, "log": True},
    "reward.load_exponent": {"low": 1.0, "high": 3.0, "log": False},
}


class Range(Section):
    low: float
    """The least value."""
    high: float
    """The greatest value."""
    log: bool = False
    """Spread the values evenly over the orders of magnitude."""

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be less than high")
        if self.log and self.low <= 0:
            raise ValueError("low must be above 0 where log is true")
        return self


Dimension = Annotated[
    Annotated[Range, Tag("range")]
    | Annotated[tuple[Any, ...], Field(min_length=1), Tag("choices")],
    Discriminator(lambda given: "range" if isinstance(given, dict | Range) else "choices"),
]


class TuneConfig(Section):
    trials: Annotated[int, ChangedBy("tune", "resume-tune")] = Field(24, ge=1, le=10_000)
    """Trials in all. The first has the config's own values."""
    space: Annotated[dict[str, Dimension], WITH_THE_LEVEL, DomainDefault(DOMAIN_SPACE)] = Field(
        {key: Range.model_validate(limits) for key, limits in LINK_SPACE.items()},
        min_length=1,
    )
    """For each `train`, `reward`, `agent` or `routers` key, a list or `{low, high, log}`."""
    rungs: int = Field(3, ge=1, le=8)
    """Times that a trial is scored, the last at `train.steps`. With 1, no trial is stopped."""
    reduction: int = Field(3, ge=2, le=10)
    """Each rung has this many times the steps of the one before. One trial in this many goes on."""
    episodes: int = Field(32, ge=1, le=10_000)
    """Validation snapshots or episodes of each scenario, at each rung."""
    hop_weight: Annotated[float, WITH_THE_LEVEL, DOMAINS_ONLY] = Field(1.0, ge=0, le=10)
    """At domain level, the score is the relative peak load × the relative hops raised to this."""
    delay_weight: Annotated[float, WITH_THE_LEVEL, LINKS_ONLY] = Field(5.0, ge=0, le=1_000)
    """At link level, the score is the relative loss × the relative stretch raised to this."""
    workers: Annotated[int, ChangedBy("tune", "resume-tune")] = Field(0, ge=0)
    """Rollout workers of each trial, in place of `train.workers`. With 0, a trial takes a core."""
    stretch_limit: float = Field(1.5, ge=1, le=1_000)
    """With `--router`, the score charges for any stretch in `normal` above this."""
    parallel: Annotated[int, ChangedBy("tune", "resume-tune")] = Field(4, ge=1, le=10_000)
    """With `--router`, the most trials at once. With fewer, each learns from more results."""

    @property
    def router(self) -> str | None:
        """The router whose settings the space holds. None where it holds a training's."""
        return router_of_key(next(iter(self.space)))


def router_of_key(key: str) -> str | None:
    return key.split(".")[1] if key.startswith("routers.") else None
