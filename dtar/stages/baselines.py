"""Trains the paper's baselines."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from dtar.config.router_names import BASELINES, ELB, is_masked, method_of
from dtar.config.schema import Config
from dtar.envs.world import World
from dtar.errors import InputError
from dtar.models.exploration import Explorer
from dtar.models.q_function import GreedyRouter, QFunction
from dtar.models.q_table import train_q_table
from dtar.routers.elb import Elb
from dtar.routers.protocol import Router

HISTORY_COLUMNS = {"steps": int, "seconds": float, "reward": float}


class TrainedBaseline(NamedTuple):
    router: Router
    history: pd.DataFrame
    """`steps`, `seconds` and `reward`, the mean return of a flow, exploration included."""


def train_baseline(
    name: str, world: World, config: Config, advance: Callable[[int], None] = lambda steps: None
) -> TrainedBaseline:
    """Works on one core of this process, writes no file and starts no Ray."""
    if name not in BASELINES:
        raise InputError(f"{name!r} is no baseline. They are {', '.join(BASELINES)}.")
    world.check_routable()
    if name in ELB:
        return TrainedBaseline(Elb(world, config.baselines.elb, is_masked(name)), _table([]))
    explorer = Explorer(world, config, is_masked(name), advance)
    q: QFunction
    if method_of(name) == "qrlsn":
        q = train_q_table(world, config.baselines.qrlsn, explorer)
    else:
        from dtar.cluster.dqn import train_q_network  # RLlib takes seconds to import.

        q = train_q_network(world, config.baselines.cdpar, explorer)
    return TrainedBaseline(GreedyRouter(q, is_masked(name)), _table(explorer.history))


def _table(history: list[tuple[int, float, float]]) -> pd.DataFrame:
    return pd.DataFrame(history, columns=list(HISTORY_COLUMNS)).astype(HISTORY_COLUMNS)
