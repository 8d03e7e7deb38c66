"""The jobs of a reproduction, each once, with the longest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from dtar.catalogue.routers import AGENT, method_of
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.reproduce.link_variants import (
    LINK_VARIANTS,
    LINKS,
    link_variant_config,
    why_link_variant_is_pointless,
)
from dtar.reproduce.setup import Setup
from dtar.reproduce.variants import (
    FULL,
    VARIANTS,
    partition_of,
    variant_config,
    why_pointless,
    world_of,
)

Kind = Literal[
    "partition", "untrained", "agent", "baseline", "bound", "link-agent", "throughput", "capacity"
]
DOMAIN_RIVAL = "marginal-cost"
# Rough seconds on one core, for a million steps or for a job. They only put the jobs in order.
SECONDS_PER_EPOCH = 40
BASELINE_SECONDS = {"elb": 1, "qrlsn": 30, "cdpar": 200}
SECONDS_PER_BOUND = 3
CAPACITY_SECONDS = 120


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
        return self._beside(self.variant, self.subject)

    @property
    def partition_variant(self) -> str:
        link_variant = LINK_VARIANTS.get(self.variant)
        return link_variant.partition if link_variant else partition_of(self.variant)

    @property
    def partition(self) -> str:
        """The name of the job that finds its domains."""
        return self._beside(self.partition_variant, "partition")

    @property
    def trainings(self) -> dict[str, str]:
        """The routers that it takes from other jobs, each with the name of that job."""
        if self.kind not in ("throughput", "capacity"):
            return {}
        owner, asked = LINK_VARIANTS[self.variant].agent, self.config.reproduce
        if owner is None:
            return {}
        baselines = asked.baselines if owner in asked.baselines_for else ()
        return {router: self._beside(owner, router) for router in (AGENT, *baselines)}

    @property
    def follows_satellites(self) -> bool:
        """Whether it follows traffic from satellite to satellite."""
        if self.variant in LINK_VARIANTS:
            return True
        variant = VARIANTS[self.variant.removesuffix(FULL)]
        return self.kind in ("agent", "untrained") and variant.has_link_episodes

    @property
    def trains_agent(self) -> bool:
        return self.kind in ("agent", "link-agent")

    @property
    def rough_seconds(self) -> float:
        millions = self.config.train.steps / 1e6
        if self.trains_agent:
            return millions * SECONDS_PER_EPOCH * self.config.train.epochs
        if self.kind == "baseline":
            return millions * BASELINE_SECONDS[method_of(self.subject)]
        if self.kind == "bound":
            return SECONDS_PER_BOUND * self.config.reproduce.bound_episodes
        return CAPACITY_SECONDS * (self.kind == "capacity")

    def _beside(self, variant: str, subject: str) -> str:
        return f"{variant}/seed-{self.config.seed}/{subject}"


def plan_jobs(setup: Setup) -> list[Job]:
    """A partition comes just before the first job that needs it."""

    def job(kind: Kind, variant: str, subject: str, seed: int) -> Job:
        asked = setup.default.reproduce
        if variant in LINK_VARIANTS:
            config = link_variant_config(variant, setup)
        else:
            config = variant_config(variant.removesuffix(FULL), setup.default, setup.paper)
        steps = asked.full_steps if variant.endswith(FULL) else asked.steps
        if config.train.level == "links":
            steps = asked.link_budget
        one_core = {"train.workers": 0, "train.threads": 1}
        values = {"seed": seed, "train.steps": steps} | one_core
        return Job(kind, variant, subject, with_values(config, values))

    pointless = left_out(setup)
    wanted = [
        job(kind, variant, subject, seed)
        for kind, variant, subject, seed in _wanted(setup.default)
        if variant.removesuffix(FULL) not in pointless
    ]
    worlds = dict.fromkeys(
        (world_of(each.variant), each.config.seed)
        for each in wanted
        if each.variant not in LINK_VARIANTS
    )
    wanted += [job("untrained", world, "untrained", seed) for world, seed in worlds]
    ordered: dict[str, Job] = {}
    for each in sorted(wanted, key=lambda each: -each.rough_seconds):
        if each.partition not in ordered:
            owner = each.partition_variant
            ordered[each.partition] = job("partition", owner, "partition", each.config.seed)
        ordered[each.name] = each
    return list(ordered.values())


def left_out(setup: Setup) -> dict[str, str]:
    """The variants that were asked for but would show nothing, each with the reason."""
    asked = setup.default.reproduce
    reasons = {
        name: why_link_variant_is_pointless(name, setup)
        if name in LINK_VARIANTS
        else why_pointless(name, setup.default, setup.paper)
        for name in (*asked.variants, *asked.full_variants)
    }
    return {name: reason for name, reason in reasons.items() if reason}


def _wanted(config: Config) -> Iterator[tuple[Kind, str, str, int]]:
    asked = config.reproduce
    first = asked.seeds[0]
    link_variants = [name for name in asked.variants if name in LINK_VARIANTS]
    trained: list[str] = [name for name in asked.variants if name not in LINK_VARIANTS]
    trained += [owner for name in link_variants if (owner := LINK_VARIANTS[name].agent)]

    def trainings(
        suffix: str, variants: Sequence[str], baselines_for: Sequence[str], seed: int
    ) -> Iterator[tuple[Kind, str, str, int]]:
        for variant in dict.fromkeys(variants):
            yield (
                "link-agent" if variant in LINK_VARIANTS else "agent",
                variant + suffix,
                AGENT,
                seed,
            )
            for baseline in asked.baselines if variant in baselines_for else ():
                yield "baseline", variant + suffix, baseline, seed

    for seed in asked.seeds:
        yield from trainings("", trained, asked.baselines_for, seed)
        for variant in link_variants:
            yield "throughput", variant, "throughput", seed
        if LINKS in link_variants:
            yield "capacity", LINKS, "capacity", seed
    if asked.full_steps > asked.steps:
        yield from trainings(FULL, asked.full_variants, asked.full_baselines_for, first)
    if asked.bound_episodes and "default" in asked.variants:
        for scenario in SCENARIOS:
            yield "bound", "default", f"bound-{scenario}", first
