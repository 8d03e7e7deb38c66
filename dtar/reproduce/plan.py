"""The jobs of the two studies, the link level's and the domain level's, with the longest first."""

from collections.abc import Container, Iterator
from functools import partial
from typing import NamedTuple

from dtar.catalogue.routers import AGENT, BASELINES, method_of
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.loading import with_values
from dtar.reproduce.setup import Setup
from dtar.reproduce.variants import FULL, LINKS, config_of, left_out, variant_of
from dtar.reproduce.work import WORK, throughput
from dtar.study.scheduler import ONE_CORE, Job

# Rough seconds on one core: for a million steps, for an episode of the bound, or for a job.
SECONDS = {AGENT: 40, "elb": 1, "qrlsn": 30, "cdpar": 200, "bound": 3, "capacity": 120}
OTHER_SECONDS = 20


def plan_jobs(setup: Setup, done: Container[str] = ()) -> list[Job]:
    """A partition comes just before the first job that needs it."""
    asked, pointless = setup.default.reproduce, left_out(setup)
    designs = [(str(name), seed) for seed in asked.seeds for name in asked.variants]
    if asked.full_steps > asked.steps:
        designs += [(name + FULL, asked.seeds[0]) for name in asked.full_variants]
    kept = (design for design in designs if design[0].removesuffix(FULL) not in pointless)
    wanted = [job for name, seed in kept for job in _Seed(setup, seed, done).jobs_of(name)]
    ordered: dict[str, Job] = {}
    for job in sorted(wanted, key=lambda job: -job.effort):
        if (name := job.needs[0]) not in ordered:
            owner = variant_of(job.design).partition
            ordered[name] = _Seed(setup, job.config.seed, done).job("partition", owner)
        ordered[job.name] = job
    return list(ordered.values())


class _Seed(NamedTuple):
    setup: Setup
    seed: int
    done: Container[str]

    def jobs_of(self, name: str) -> Iterator[Job]:
        asked, variant = self.setup.default.reproduce, variant_of(name)
        if variant.topic is None:
            yield from self._trainings(name)
        else:
            yield from (trainings := [*self._trainings(variant.agent)] if variant.agent else [])
            needs = [job.name for job in trainings if job.kind != "untrained"]
            # Baselines that are stored stay in the table, though they are no longer asked for.
            beside = (f"{variant.agent}/seed-{self.seed}/{baseline}" for baseline in BASELINES)
            needs += [job for job in beside if job in self.done and job not in needs]
            kinds = ["throughput"] + ["capacity"] * (name == LINKS)
            yield from (self.job(kind, name, kind, *needs) for kind in kinds)
        if name == "default" and self.seed == asked.seeds[0] and asked.bound_episodes:
            yield from (self.job("bound", name, f"bound-{scenario}") for scenario in SCENARIOS)

    def _trainings(self, name: str) -> Iterator[Job]:
        asked, variant = self.setup.default.reproduce, variant_of(name)
        yield self.job("link-agent" if variant.topic else "agent", name, AGENT)
        owners = asked.full_baselines_for if name.endswith(FULL) else asked.baselines_for
        if name.removesuffix(FULL) in owners:
            yield from (self.job("baseline", name, baseline) for baseline in asked.baselines)
        if variant.topic is None:
            yield self.job("untrained", variant.world)

    def job(self, kind: str, name: str, subject: str = "", *needs: str) -> Job:
        asked, config = self.setup.default.reproduce, config_of(name, self.setup)
        steps = asked.full_steps if name.endswith(FULL) else asked.steps
        steps = self.setup.link_steps if config.train.level == "links" else steps
        config = with_values(config, {"seed": self.seed, "train.steps": steps} | ONE_CORE)
        if kind != "partition":
            needs = f"{variant_of(name).partition}/seed-{self.seed}/partition", *needs
        units = {"baseline": steps / 1e6, "bound": asked.bound_episodes}.get(kind, 1)
        units = steps / 1e6 * config.train.epochs if subject == AGENT else units
        effort = units * SECONDS.get(method_of(subject), SECONDS.get(kind, OTHER_SECONDS))
        work = WORK.get(kind) or partial(throughput, self.setup.link_world)
        return Job(name, subject or kind, kind, config, work, needs, effort)
