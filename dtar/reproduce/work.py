"""What each job does on its worker. Its files go back as bytes, since no disk is shared."""

import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from dtar.catalogue.routers import AGENT, FLAT, ROUTERS, UNTRAINED
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.evaluation.domains.bound import bound_table
from dtar.evaluation.domains.episodes import labelled
from dtar.network.build import Network
from dtar.parcel import Parcel
from dtar.partition.offspring import InProcess
from dtar.reproduce import link_work
from dtar.reproduce.folder import TRAINED, files_in
from dtar.reproduce.plan import DOMAIN_RIVAL, Job, Kind
from dtar.reproduce.variants import BEST, FULL
from dtar.reproduce.workspace import Workspace
from dtar.routers.registry import make_router, picks_domains
from dtar.runs.files import write_bytes
from dtar.runs.folder import RunFolder
from dtar.stages.partitioning import Partitioning


class Finished(NamedTuple):
    files: dict[str, bytes]
    facts: dict[str, Any]


def perform(
    job: Job,
    network: Network | None,
    world: World | None,
    given: Mapping[str, bytes],
    plugins: Parcel,
) -> Finished:
    """Only a partition needs no `world`, and only work on satellites needs the `network`.

    `given` holds the files of the routers that other jobs have trained for this one.
    """
    plugins.unpack()
    started, cpu_started = time.perf_counter(), time.process_time()
    with tempfile.TemporaryDirectory(prefix="dtar-") as name:
        path = Path(name)
        # The stages write to a run folder. This one is only their store, and holds no inputs.
        scratch = RunFolder.create(path, Config())
        for place, content in given.items():
            write_bytes(path / place, content)
        if world is not None:
            WORK[job.kind](Workspace(job, network, world, scratch))
        elif network is not None:
            Partitioning(network).run(scratch, InProcess())
        written = files_in(path, ("*.parquet", *TRAINED))
        files = {place: content for place, content in written.items() if place not in given}
    facts = {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": time.process_time() - cpu_started,
    }
    return Finished(files, facts)


def _untrained(work: Workspace) -> None:
    installed = [name for name in work.job.config.evaluate.routers if name not in ROUTERS]
    names = [*UNTRAINED, *installed]
    made = {name: make_router(name, work.world, None, None, work.job.config) for name in names}
    routers = {name: router for name, router in made.items() if picks_domains(router)}
    work.scratch.write_table("episodes", work.score(routers))
    if work.job.follows_satellites:
        work.scratch.write_table(
            "link_episodes", work.link_episodes({DOMAIN_RIVAL: routers[DOMAIN_RIVAL]})
        )


def _agent(work: Workspace) -> None:
    # torch takes seconds to import, and the driver does without it.
    from dtar.models.storage import load_policy
    from dtar.routers.trained import router_of

    job = work.job
    policy = load_policy(work.train(work.world), work.world, job.config.train.fast)
    routers = {AGENT: router_of(policy)}
    tables = [labelled(work.score(routers), variant=job.variant)]
    if job.variant.removesuffix(FULL) == "late":
        decided = {AGENT: router_of(policy, "best")}
        variant = job.variant.replace("late", BEST)
        tables.append(labelled(work.score(decided), variant=variant))
    work.scratch.write_table("episodes", pd.concat(tables, ignore_index=True))
    if job.follows_satellites:
        rows = work.link_episodes(routers)
        work.scratch.write_table("link_episodes", rows[rows["router"] != FLAT])


def _baseline(work: Workspace) -> None:
    from dtar.models.q_learning.q_function import GreedyRouter
    from dtar.routers.domains.baselines.storage import save_baseline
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
    "link-agent": link_work.train_on_links,
    "throughput": link_work.measure_throughput,
    "capacity": link_work.measure_capacity,
}
