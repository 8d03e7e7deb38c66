"""What each job does on its worker. Its files go back as bytes, since no disk is shared."""

import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dtar.catalogue.routers import AGENT, FLAT, ROUTERS, UNTRAINED
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.envs.world import World
from dtar.evaluation.domains.bound import bound_table
from dtar.evaluation.domains.episodes import evaluate_routers, labelled
from dtar.evaluation.domains.satellite_level import evaluate_on_links
from dtar.network.build import Network
from dtar.partition.offspring import InProcess
from dtar.reproduce.plan import RIVAL, Job, Kind
from dtar.reproduce.variants import BEST, FULL
from dtar.routers.protocol import Router
from dtar.routers.registry import make_router
from dtar.runs.folder import RunFolder
from dtar.stages.partitioning import Partitioning

KEPT = ("*.parquet", "policy/*", "baselines/*/*")


class Finished(NamedTuple):
    files: dict[str, bytes]
    facts: dict[str, Any]


@dataclass(frozen=True)
class Workspace:
    """A job on a partition, with all that it needs."""

    job: Job
    network: Network | None
    world: World
    scratch: RunFolder

    def score(self, routers: Mapping[str, Router]) -> pd.DataFrame:
        return evaluate_routers(self.world, routers, self.job.config.evaluate.episodes).episodes

    def score_on_links(self, routers: Mapping[str, Router]) -> pd.DataFrame:
        assert self.network is not None
        episodes = self.job.config.evaluate.episodes
        return evaluate_on_links(self.network, self.world, routers, episodes)


def perform(job: Job, network: Network | None, world: World | None) -> Finished:
    """Only a partition needs no `world`, and only work on satellites needs the `network`."""
    started, cpu_started = time.perf_counter(), time.process_time()
    with tempfile.TemporaryDirectory(prefix="dtar-") as name:
        path = Path(name)
        # The stages write to a run folder. This one is only their store, and holds no inputs.
        scratch = RunFolder.create(path, Config())
        if world is not None:
            WORK[job.kind](Workspace(job, network, world, scratch))
        elif network is not None:
            Partitioning(network).run(scratch, InProcess())
        files = {
            file.relative_to(path).as_posix(): file.read_bytes()
            for pattern in KEPT
            for file in path.glob(pattern)
        }
    facts = {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": time.process_time() - cpu_started,
    }
    return Finished(files, facts)


def _untrained(work: Workspace) -> None:
    installed = [name for name in work.job.config.evaluate.routers if name not in ROUTERS]
    names = [*UNTRAINED, *installed]
    routers = {name: make_router(name, work.world, work.scratch) for name in names}
    work.scratch.write_table("episodes", work.score(routers))
    if work.job.on_links:
        work.scratch.write_table("link_episodes", work.score_on_links({RIVAL: routers[RIVAL]}))


def _agent(work: Workspace) -> None:
    # torch and RLlib take seconds to import, and the driver does without them.
    from dtar.cluster.training.trainer import Trainer
    from dtar.models.gat.router import router_of
    from dtar.models.storage import load_policy, save_policy

    job, world, stored = work.job, work.world, work.scratch.path / "policy"
    with Trainer(world, job.config) as trainer:
        while trainer.steps < job.config.train.steps:
            trainer.iterate()
        save_policy(trainer.policy, stored, trainer.steps)
        work.scratch.write_table("training", labelled(pd.DataFrame(trainer.history), router=AGENT))
    policy = load_policy(stored, world, job.config.train.fast)
    routers = {AGENT: router_of(policy)}
    tables = [labelled(work.score(routers), variant=job.variant)]
    if job.variant.removesuffix(FULL) == "late":
        decided = {AGENT: router_of(policy, "best")}
        variant = job.variant.replace("late", BEST)
        tables.append(labelled(work.score(decided), variant=variant))
    work.scratch.write_table("episodes", pd.concat(tables, ignore_index=True))
    if job.on_links:
        on_links = work.score_on_links(routers)
        work.scratch.write_table("link_episodes", on_links[on_links["router"] != FLAT])


def _baseline(work: Workspace) -> None:
    from dtar.models.q_learning.q_function import GreedyRouter
    from dtar.routers.baselines.storage import save_baseline
    from dtar.stages.baselines import train_baseline

    name = work.job.subject
    trained = train_baseline(name, work.world, work.job.config)
    work.scratch.write_table("episodes", work.score({name: trained.router}))
    if len(trained.history):
        work.scratch.write_table("training", labelled(trained.history, router=name))
    if isinstance(trained.router, GreedyRouter):
        path, config = work.scratch.path, work.job.config
        save_baseline(name, path, work.world, config, trained.router, trained.history)


def _bound(work: Workspace) -> None:
    world, config = work.world, work.job.config
    own = [name for name in SCENARIOS if work.job.subject.endswith(name)]
    episodes = min(config.reproduce.bound_episodes, config.evaluate.episodes)
    bounds = bound_table(world, episodes, scenarios=own).rename(columns={"peak_load": "bound"})
    work.scratch.write_table("bounds", bounds[["scenario", "episode", "bound"]])


WORK: dict[Kind, Callable[[Workspace], None]] = {
    "untrained": _untrained,
    "agent": _agent,
    "baseline": _baseline,
    "bound": _bound,
}
