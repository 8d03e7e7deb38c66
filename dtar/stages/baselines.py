"""Trains the paper's baselines, and keeps those of a run up to date."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from dtar.catalogue.routers import ELB, is_masked, method_of
from dtar.cluster.session.startup import ray_session
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.models.q_learning.exploration import Explorer
from dtar.models.q_learning.q_function import GreedyRouter, QFunction
from dtar.models.q_learning.q_table import train_q_table
from dtar.progress import progress
from dtar.routers.domains.baselines.elb import Elb
from dtar.routers.domains.baselines.storage import Unavailable, load_baseline, save_baseline
from dtar.routers.domains.protocol import Router
from dtar.runs.folder import RunFolder
from dtar.runs.layout import RAY_LOG

HISTORY_COLUMNS = {"steps": int, "seconds": float, "reward": float}


class TrainedBaseline(NamedTuple):
    router: Router
    history: pd.DataFrame
    """`steps`, `seconds` and `reward`, the mean return of a flow, exploration included."""


def train_baseline(
    name: str, world: World, config: Config, advance: Callable[[int], None] = lambda steps: None
) -> TrainedBaseline:
    """Works on one core of this process, writes no file and starts no Ray."""
    world.check_routable()
    if name in ELB:
        return TrainedBaseline(Elb(world, config.baselines, is_masked(name)), _table([]))
    explorer = Explorer(world, config, is_masked(name), advance)
    q: QFunction
    if method_of(name) == "qrlsn":
        q = train_q_table(world, config.baselines, explorer)
    else:
        from dtar.cluster.training.dqn import train_q_network  # RLlib takes seconds to import.

        q = train_q_network(world, config.baselines, explorer)
    return TrainedBaseline(GreedyRouter(q, is_masked(name)), _table(explorer.history))


def baseline_routers(
    names: Sequence[str], folder: RunFolder, world: World, config: Config, address: str | None
) -> dict[str, Router]:
    """The run's stored baselines. Those that are missing or out of date are trained and stored.

    With the `address` of a Ray cluster they train there, side by side.
    """
    routers, missing = {}, []
    for name in names:
        try:
            routers[name] = load_baseline(name, folder.path, world, config)
        except Unavailable:
            missing.append(name)
    if address is not None and missing:
        trainings = _train_on_cluster(missing, folder, world, config, address)
    else:
        trainings = _train_here(missing, world, config)
    for name, (router, history) in trainings:
        assert isinstance(router, GreedyRouter)
        save_baseline(name, folder.path, world, config, router, history)
        routers[name] = router
    return routers


def _train_here(
    names: Sequence[str], world: World, config: Config
) -> Iterator[tuple[str, TrainedBaseline]]:
    for name in names:
        with progress(f"Training {name}", config.train.baseline_steps, "steps") as advance:
            yield name, train_baseline(name, world, config, advance)


def _train_on_cluster(
    names: Sequence[str], folder: RunFolder, world: World, config: Config, address: str
) -> Iterator[tuple[str, TrainedBaseline]]:
    with (
        ray_session(address, folder.path / RAY_LOG),
        progress("Training baselines", len(names), "routers") as advance,
    ):
        from dtar.cluster.baseline_tasks import as_tasks

        for finished in as_tasks(train_baseline, names, world, config):
            yield finished
            advance(1)


def _table(history: list[tuple[int, float, float]]) -> pd.DataFrame:
    return pd.DataFrame(history, columns=list(HISTORY_COLUMNS)).astype(HISTORY_COLUMNS)
