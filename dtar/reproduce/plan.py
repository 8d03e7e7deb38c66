"""The jobs of a reproduction, each once, with the longest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from dtar.catalogue.routers import AGENT, method_of
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.reproduce.variants import (
    FULL,
    VARIANTS,
    partition_of,
    variant_config,
    why_pointless,
    world_of,
)

Kind = Literal["partition", "untrained", "agent", "baseline", "bound"]
RIVAL = "marginal-cost"
# Rough seconds on one core for a million steps. They only put the jobs in order.
SECONDS_PER_EPOCH = 40
BASELINE_SECONDS = {"elb": 1, "qrlsn": 30, "cdpar": 200}
SECONDS_PER_BOUND = 3


@dataclass(frozen=True)
class Job:
    kind: Kind
    variant: str
    subject: str
    """The router that it trains, or else what it computes."""
    config: Config

    @property
    def name(self) -> str:
        """Also its place under `jobs/`."""
        return f"{self.variant}/seed-{self.config.seed}/{self.subject}"

    @property
    def partition(self) -> str:
        """The name of the job that finds its domains."""
        return f"{partition_of(self.variant)}/seed-{self.config.seed}/partition"

    @property
    def on_links(self) -> bool:
        variant = VARIANTS[self.variant.removesuffix(FULL)]
        return self.kind in ("agent", "untrained") and variant.on_links

    @property
    def rough_seconds(self) -> float:
        millions = self.config.train.steps / 1e6
        if self.kind == "agent":
            return millions * SECONDS_PER_EPOCH * self.config.train.epochs
        if self.kind == "baseline":
            return millions * BASELINE_SECONDS[method_of(self.subject)]
        return SECONDS_PER_BOUND * self.config.reproduce.bound_episodes * (self.kind == "bound")


def plan_jobs(default: Config, paper: Config) -> list[Job]:
    """A partition comes just before the first job that needs it."""

    def job(kind: Kind, variant: str, subject: str, seed: int) -> Job:
        asked = default.reproduce
        steps = asked.full_steps if variant.endswith(FULL) else asked.steps
        config = variant_config(variant.removesuffix(FULL), default, paper)
        one_core = {"train.workers": 0, "train.threads": 1}
        values = {"seed": seed, "train.steps": steps} | one_core
        return Job(kind, variant, subject, with_values(config, values))

    pointless = {name for name in VARIANTS if why_pointless(name, default, paper)}
    wanted = [
        job(kind, variant, subject, seed)
        for kind, variant, subject, seed in _wanted(default)
        if variant.removesuffix(FULL) not in pointless
    ]
    worlds = dict.fromkeys((world_of(each.variant), each.config.seed) for each in wanted)
    wanted += [job("untrained", world, "untrained", seed) for world, seed in worlds]
    ordered: dict[str, Job] = {}
    for each in sorted(wanted, key=lambda each: -each.rough_seconds):
        if each.partition not in ordered:
            owner = partition_of(each.variant)
            ordered[each.partition] = job("partition", owner, "partition", each.config.seed)
        ordered[each.name] = each
    return list(ordered.values())


def _wanted(config: Config) -> Iterator[tuple[Kind, str, str, int]]:
    asked = config.reproduce
    first = asked.seeds[0]

    def trainings(
        suffix: str, variants: Sequence[str], baselines_for: Sequence[str], seed: int
    ) -> Iterator[tuple[Kind, str, str, int]]:
        for variant in variants:
            yield "agent", variant + suffix, AGENT, seed
            for baseline in asked.baselines if variant in baselines_for else ():
                yield "baseline", variant + suffix, baseline, seed

    for seed in asked.seeds:
        yield from trainings("", asked.variants, asked.baselines_for, seed)
    if asked.full_steps > asked.steps:
        yield from trainings(FULL, asked.full_variants, asked.full_baselines_for, first)
    if asked.bound_episodes and "default" in asked.variants:
        for scenario in SCENARIOS:
            yield "bound", "default", f"bound-{scenario}", first
