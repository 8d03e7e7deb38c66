"""The domain level's simulator: a batch of episodes, stepped as arrays, a flow at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.domains.episodes import DomainEpisode
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.world import World
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.paths import hop_distances

DROPPED = -1


class State(NamedTuple):
    """A row for each episode."""

    flow: IntArray
    """The flow that is next to be sent."""
    loads: FloatArray
    """W, (episodes, edges)."""
    reports: FloatArray
    """W at the end of the last few steps, as a ring: (episodes, telemetry delay, edges)."""
    hops: IntArray
    """Of each flow so far, or DROPPED, (episodes, flows)."""
    cv: FloatArray
    """After each step so far, (episodes, steps), as is the peak."""
    peak_load: FloatArray


class Simulator:
    """Each episode has a clock of its own. `rows` always says which episodes are meant."""

    def __init__(self, world: World, episodes: Sequence[DomainEpisode]) -> None:
        self.world = world
        self.episodes = DomainEpisode._make(
            np.stack(field) for field in zip(*episodes, strict=True)
        )
        count, steps, edges = self.episodes.failed.shape
        self.rows = np.arange(count)
        self.state = State(
            flow=np.zeros(count, dtype=np.int64),
            loads=np.zeros((count, edges)),
            reports=np.zeros((count, max(world.rules.telemetry_delay, 1), edges)),
            hops=np.zeros(self.episodes.step.shape, dtype=np.int64),
            cv=np.zeros((count, steps)),
            peak_load=np.zeros((count, steps)),
        )

    @property
    def flows_per_episode(self) -> int:
        return self.episodes.step.shape[1]

    @property
    def over(self) -> BoolArray:
        return self.state.flow == self.flows_per_episode

    def restart(self, row: int, episode: DomainEpisode) -> None:
        for field, values in zip(self.episodes, episode, strict=True):
            field[row] = values
        for field in self.state:
            field[row] = 0

    def flows(self, rows: IntArray) -> Flows:
        """The next flow of each episode; its last again once it is over."""
        episodes, state, delay = self.episodes, self.state, self.world.rules.telemetry_delay
        flow = rows, np.minimum(state.flow[rows], self.flows_per_episode - 1)
        step, destination = episodes.step[flow], episodes.destination[flow]
        working = ~episodes.failed[rows, step]
        return Flows(
            world=self.world,
            step=step,
            source=episodes.source[flow],
            destination=destination,
            size=episodes.size[flow],
            loads=state.reports[rows, step % delay] if delay else state.loads[rows],
            working=working,
            distance=hop_distances(self.world.graph.adjacency, working, destination),
            surging=episodes.surging[rows, step],
            domain_load=episodes.domain_load[rows, step],
            fault_share=episodes.fault_share[rows, step],
        )

    def send(self, rows: IntArray, paths: IntArray) -> None:
        """Sends each next flow along its path, which must follow edges and be padded with NONE."""
        world = self.world
        _send(
            self.state,
            self.episodes,
            rows,
            paths,
            world.graph.edge_between,
            world.max_hops,
            world.rules.load_decay,
        )


@compiled
def coefficient_of_variation(loads: FloatArray) -> float:
    """CV = std(W) / mean(W), and 0 where there is no load."""
    mean = loads.mean()
    return loads.std() / mean if mean > 0 else 0.0


@compiled
def _send(
    state: State,
    episodes: DomainEpisode,
    rows: IntArray,
    paths: IntArray,
    edge_between: IntArray,
    max_hops: int,
    decay: float,
) -> None:
    for index, row in enumerate(rows):
        flow, path = state.flow[row], paths[index]
        step = episodes.step[row, flow]
        hops, intact = 0, True
        while hops + 1 < len(path) and path[hops + 1] != NONE:
            intact &= not episodes.failed[row, step, edge_between[path[hops], path[hops + 1]]]
            hops += 1
        if intact and hops <= max_hops and path[hops] == episodes.destination[row, flow]:
            state.hops[row, flow] = hops
            for hop in range(hops):
                state.loads[row, edge_between[path[hop], path[hop + 1]]] += episodes.size[row, flow]
        else:
            state.hops[row, flow] = DROPPED
        state.flow[row] += 1
        is_last = flow + 1 == episodes.step.shape[1]
        for ended in range(step, state.cv.shape[1] if is_last else episodes.step[row, flow + 1]):
            _end_step(state, row, ended, decay)


@compiled
def _end_step(state: State, row: int, step: int, decay: float) -> None:
    """Measures and reports the loads, then lets them decay for the next step."""
    loads = state.loads[row]
    state.cv[row, step], state.peak_load[row, step] = coefficient_of_variation(loads), loads.max()
    for edge in range(len(loads)):
        state.reports[row, step % state.reports.shape[1], edge] = loads[edge]
        if step + 1 < state.cv.shape[1]:
            loads[edge] *= decay
