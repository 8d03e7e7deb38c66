"""Compiles the stages' inner loops on a spare core, during the first run after an install.

It plays each stage on a tiny network, and numba's cache on disk hands the result to the run.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dtar.envs.links.world import LinkWorld
    from dtar.network.build import Network

TINY = (
    "constellation={planes: 4, per_plane: 8, altitude_km: 4000, inclination_deg: 60}",
    "partition.domains=4",
    "partition.population=4",
    "partition.generations=1",
    "partition.local_search=1",
    "routing.steps=3",
    "links={flows: 100, window_seconds: 15, warm_up_seconds: 15, report_seconds: 10}",
    # So much that every router loses some, or the optimum would have nothing to solve.
    "traffic.offered_gbps=700",
)


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Does nothing where the loops are compiled already."""
    from dtar.compiled import is_cached
    from dtar.envs.domains import day

    # The last thing that `play_every_stage` compiles.
    if is_cached(day.carry_day):
        yield
        return
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as helper:
        try:
            yield
        finally:
            helper.kill()


def play_every_stage() -> None:
    """In the order in which a run needs them."""
    from dtar.config.loading import load_config
    from dtar.network.build import build_network

    network = build_network(load_config(None, TINY))
    _search(network)
    _route(network)


def _search(network: "Network") -> None:
    from dtar.partition.nsga2 import evolve
    from dtar.partition.offspring import InProcess
    from dtar.partition.problem import problem_of

    problem, config = problem_of(network), network.config.partition
    list(evolve(network.constellation, problem, config, 0, InProcess(), None))


def _train(links: "LinkWorld") -> None:
    """An episode with its rewards, and without torch, which is slow to import."""
    import numpy as np

    from dtar.cluster.training.advantages import flow_advantages
    from dtar.envs.links.training import HopByHop, TrainingLinks

    world = TrainingLinks(links.snapshots, links.graph, links.config.reward)
    episode = HopByHop(world, *world.draw(None, np.random.default_rng(0)), lanes=100)
    while not episode.over:
        episode.move(episode.seen["action_mask"].argmax(axis=1))
    credit = {name: rows[0] for name, rows in episode.results().items() if np.ndim(rows)}
    flow_advantages(credit, np.zeros(len(credit["flow_ends"]), np.float32), 1, 1)


def _route(network: "Network") -> None:
    from dtar.catalogue.routers import AGENT, SUMMARY_COST, UNTRAINED
    from dtar.envs.links.snapshots import Snapshots
    from dtar.envs.links.world import link_world
    from dtar.evaluation.domains.episodes import evaluate_routers
    from dtar.evaluation.domains.satellite_level import link_episode_table
    from dtar.evaluation.links.throughput import throughput_table
    from dtar.partition.tilings import blocks
    from dtar.routers.lineup import RouterMaker

    links = link_world(Snapshots(network), blocks(network.constellation, 4, 2))
    maker = RouterMaker(links)
    throughput_table(links, maker.lineup({SUMMARY_COST: SUMMARY_COST}), range(1))
    _train(links)
    routers = {name: maker.make(name) for name in (*UNTRAINED, SUMMARY_COST)}
    evaluate_routers(maker.world, routers, 2)
    rivals = {name: name for name in network.config.evaluate.all_routers if name != AGENT}
    throughput_table(links, maker.lineup(rivals), range(1))
    link_episode_table(network, maker.world, routers, 2)


def _end_with_the_parent() -> None:
    """The pipe closes when the parent dies, even by `kill -9`."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    with suppress(AttributeError, OSError):
        # As low as Ray's workers, so that the run itself goes first.
        os.nice(15)
    play_every_stage()
