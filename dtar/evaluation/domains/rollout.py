"""Sends a batch of episodes through a router."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.domains.episodes import DomainEpisode
from dtar.envs.domains.simulator import Simulator
from dtar.envs.domains.world import World
from dtar.network.graph.adjacency import NONE
from dtar.routers.domains.protocol import Router, checked_paths

BATCH_EPISODES = 128


class Rollout(NamedTuple):
    simulator: Simulator
    paths: list[IntArray]
    """For each flow in the order of sending, its padded path in each episode."""


def play(
    world: World,
    episodes: Sequence[DomainEpisode],
    name: str,
    router: Router,
    rng: np.random.Generator,
) -> Rollout:
    """A flow that stays in one domain is delivered without asking the router."""
    simulator = Simulator(world, episodes)
    source, destination = simulator.episodes.source, simulator.episodes.destination
    sent: list[IntArray] = []
    for flow in range(simulator.flows_per_episode):
        crossing = np.flatnonzero(source[:, flow] != destination[:, flow])
        paths = source[:, flow, None].copy()
        if len(crossing):
            flows = simulator.flows(crossing)
            routed = checked_paths(name, flows, router.route(flows, rng))
            paths = np.pad(paths, [(0, 0), (0, routed.shape[1] - 1)], constant_values=NONE)
            paths[crossing] = routed
        simulator.send(simulator.rows, paths)
        sent.append(paths.astype(np.int16))
    return Rollout(simulator, sent)


def batches(episodes: int) -> Iterator[range]:
    """DomainEpisode numbers in batches, which bounds the memory however many are asked for."""
    for first in range(0, episodes, BATCH_EPISODES):
        yield range(first, min(first + BATCH_EPISODES, episodes))
