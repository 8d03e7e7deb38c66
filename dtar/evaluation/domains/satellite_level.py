"""Evaluation on links without a capacity. The episodes are the same under every partition."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.catalogue.routers import FLAT
from dtar.envs.domains.day import LinkDays
from dtar.envs.domains.episodes import DomainEpisode, draw_episode
from dtar.envs.domains.simulator import DROPPED
from dtar.envs.domains.world import World
from dtar.envs.links.outcome import LEAST_DELAY_MS
from dtar.evaluation.domains.episodes import labelled
from dtar.evaluation.domains.metrics import mean_where
from dtar.evaluation.domains.rollout import batches, play
from dtar.network.build import Network
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph
from dtar.routers.domains.protocol import Router
from dtar.seeds import Stream, generator

# Keeps the random numbers of these episodes apart from the scenarios'.
SATELLITE_LEVEL = 1_000


class SatelliteEpisodes:
    """Normal days whose flows are drawn from all pairs of satellites."""

    def __init__(self, network: Network, stream: Stream, numbers: range) -> None:
        self.network, self.numbers = network, numbers
        self._key = stream, SATELLITE_LEVEL, numbers.start
        config, totals = network.config, network.traffic.step_totals
        shape = config.routing.steps, config.routing.flows_per_step
        rngs = (generator(config.seed, stream, SATELLITE_LEVEL, number) for number in numbers)
        draws = np.stack([rng.random(shape) for rng in rngs])
        ends = []
        for step in np.flatnonzero(totals):
            matrix = network.traffic.matrices[step].tocoo()
            running = matrix.data.cumsum()
            entry = np.searchsorted(running, (1 - draws[:, step]) * running[-1])
            ends.append(np.stack(matrix.coords)[:, entry])
        # In one memory order whatever the shape, so that numba compiles one variant.
        self.source, self.destination = np.concatenate(ends, axis=2).astype(np.int64, order="C")
        self.step = np.flatnonzero(totals).repeat(shape[1])
        self.size = totals[self.step] / totals.mean()

    def flat_metrics(self) -> pd.DataFrame:
        return self._metrics(*self._flat)

    def metrics(self, world: World, name: str, router: Router) -> pd.DataFrame:
        """`router` picks the domains, on the edge loads that these flows make."""
        return self._metrics(*self.routed(world, name, router))

    def routed(self, world: World, name: str, router: Router) -> tuple[FloatArray, FloatArray]:
        """Each flow's delay (NaN if it is dropped) and each episode's peak link load."""
        rng = generator(world.seed, Stream.ROUTER, *self._key)
        world = replace(world, draws_inside_domains=True)
        played = play(world, self._between_domains(world), name, router, rng)
        width = max(sent.shape[1] for sent in played.paths)
        paths = np.full((*self.source.shape, width), NONE)
        for flow, sent in enumerate(played.paths):
            paths[:, flow, : sent.shape[1]] = sent
        paths[played.simulator.state.hops == DROPPED] = NONE
        return self._carry(world.graph, paths)

    @cached_property
    def _flat(self) -> tuple[FloatArray, FloatArray]:
        return self._carry(None, np.zeros((*self.source.shape, 1), dtype=np.int64))

    def _between_domains(self, world: World) -> list[DomainEpisode]:
        normal_day = draw_episode(world, "normal", np.random.default_rng(0))
        labels = world.graph.labels
        return [
            normal_day._replace(
                step=self.step, source=labels[source], destination=labels[to], size=self.size
            )
            for source, to in zip(self.source, self.destination, strict=True)
        ]

    def _carry(self, graph: DomainGraph | None, paths: IntArray) -> tuple[FloatArray, FloatArray]:
        network = self.network
        days = LinkDays(network.constellation, network.day_delays_ms, network.config.routing, graph)
        episodes = zip(self.source, self.destination, paths, strict=True)
        delays_ms, peaks = zip(
            *(days.carry(self.step, self.size, *episode) for episode in episodes), strict=True
        )
        return np.array(delays_ms), np.array(peaks)

    def _metrics(self, delays_ms: FloatArray, peaks: FloatArray) -> pd.DataFrame:
        delivered = ~np.isnan(delays_ms)
        stretch = np.maximum(delays_ms, LEAST_DELAY_MS) / np.maximum(self._flat[0], LEAST_DELAY_MS)
        return pd.DataFrame(
            {
                "episode": self.numbers,
                "path_delay_ms": mean_where(delays_ms, delivered),
                "stretch": mean_where(stretch, delivered),
                "link_peak_load": peaks,
                "success_rate": delivered.mean(axis=1),
            }
        )


def link_episode_table(
    network: Network,
    world: World,
    routers: Mapping[str, Router],
    episodes: int,
    advance: Callable[[int], None] = lambda played: None,
) -> pd.DataFrame:
    """The rows of `link_episodes.parquet`, for `routers` and `flat`."""
    tables = []
    for numbers in batches(episodes):
        drawn = SatelliteEpisodes(network, Stream.EVALUATION, numbers)
        for name, router in routers.items():
            tables.append(labelled(drawn.metrics(world, name, router), router=name))
            advance(len(numbers))
        tables.append(labelled(drawn.flat_metrics(), router=FLAT))
    return pd.concat(tables, ignore_index=True)
