"""The Gymnasium environments of the link level, and their vector forms."""

from pathlib import Path
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from dtar.arrays import BoolArray, FloatArray, IntArray, Observation
from dtar.envs.arguments import check_arguments, network_and_labels
from dtar.envs.links.observation import (
    OF_THE_GROUND_AND_MEMORY,
    observation_space,
    report_observation,
)
from dtar.envs.links.per_step import PerStep
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.training import HopByHop, TrainingLinks
from dtar.errors import InputError
from dtar.network.graph.domains import DomainGraph
from dtar.seeds import Stream, generator

# Snapshots that may be drawn in a row without one flow that has a hop to choose.
MAX_IDLE_SNAPSHOTS = 200


class LinksVectorEnv(VectorEnv[Observation, IntArray, np.ndarray]):
    """`LinksEnv` for many flows at once. Its lanes share one episode, and so end together.

    Each lane takes one flow of the current batch. A lane that has nothing to choose waits for the
    others: it has the destination as its current domain and no `gateway_end`, and its action is
    ignored.
    """

    metadata: ClassVar[dict[str, Any]] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]
    _episode: HopByHop
    _seen: Observation

    def __init__(
        self,
        num_envs: int = 1,
        run: str | Path | None = None,
        scenario: str | None = None,
        render_mode: None = None,
        *,
        _world: TrainingLinks | None = None,
        _city_pairs: bool = False,
    ) -> None:
        check_arguments(scenario, render_mode)
        self.world, self._scenario = _world or _load_world(run, _city_pairs), scenario
        self.graph, self.num_envs = self.world.graph, num_envs
        parts = observation_space(self.graph, self.world.max_hops).items()
        hidden = OF_THE_GROUND_AND_MEMORY * _city_pairs
        self._parts = {name: space for name, space in sorted(parts) if name not in hidden}
        self.single_observation_space = gymnasium.spaces.Dict(self._parts)
        self.single_action_space = gymnasium.spaces.Discrete(self.graph.domains)
        self.action_space = batch_space(self.single_action_space, num_envs)

    @property
    def observation_space(self) -> gymnasium.Space[Any]:  # type: ignore[override]
        # Its bounds are as large as a batch that shared nothing, so it is made only on demand.
        return batch_space(self.single_observation_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        key = int(self.np_random.integers(2**63))
        rng = generator(self.world.snapshots.config.seed, Stream.TRAINING, key)
        for _ in range(MAX_IDLE_SNAPSHOTS):
            episode, reports = self.world.draw(self._scenario, rng)
            self._episode = HopByHop(self.world, episode, reports, self.num_envs)
            if not self._episode.over:
                return self._observe(), {}
        raise InputError(
            f"No flow in {MAX_IDLE_SNAPSHOTS} snapshots could pass between domains, so there is "
            "nothing to learn. Check ground.capacity_gbps, ground.access and routing.max_hops."
        )

    def step(
        self, actions: IntArray
    ) -> tuple[Observation, FloatArray, BoolArray, BoolArray, dict[str, Any]]:
        episode, no = self._episode, np.zeros(self.num_envs, dtype=bool)
        if episode.over:
            return self.reset()[0], np.zeros(self.num_envs), no, no, {}
        domains = np.asarray(actions, dtype=np.int64)[episode.moving]
        if len(unknown := domains[(domains < 0) | (domains >= self.graph.domains)]):
            raise InputError(
                f"action {unknown[0]} is no domain: use 0 to {self.graph.domains - 1}."
            )
        episode.move(domains)
        if not episode.over:
            return self._observe(), np.zeros(self.num_envs), no, no, {}
        info = {
            name: np.full(self.num_envs, value) if np.isscalar(value) else value
            for name, value in episode.results().items()
        }
        info |= {f"_{name}": ~no for name in info}
        return self._seen, info["flow_rewards"].sum(axis=1), ~no, no, info

    def action_masks(self) -> BoolArray:
        return self._seen["action_mask"].astype(bool)

    def _observe(self) -> Observation:
        episode = self._episode
        seen = {
            name: np.broadcast_to(rows, (self.num_envs, *rows.shape[1:]))
            for name, rows in report_observation(episode.summaries).items()
        }
        for name, rows in episode.seen.items():
            seen[name] = np.zeros((self.num_envs, *rows.shape[1:]), rows.dtype)
            if name == "action_mask":
                seen[name][:, 0] = 1
            seen[name][episode.moving] = rows
        self._seen = {name: seen[name] for name in self._parts}
        return self._seen


class LinksEnv(gymnasium.Env[Observation, int]):
    """Pick the domains for each flow of a window or a snapshot, one hop at a time.

    `DTAR-Links-v1` is the run's own world. `DTAR-Links-v0` has snapshots between cities on the
    run's network, and lacks the observations of the ground, the gateways and the means.

    ## Arguments
    `run` is a run folder that has a partition; without it, the defaults (for v0, `city-pairs`) hold
    with the uniform partition. `scenario` fixes `normal`, `surge` or `fault`; without it each
    episode draws one.

    ## Actions
    The index of the next domain. A masked action drops the flow, and the episode goes on. Where
    `gateway_end` marks the sender or the receiver, the action is the domain in which that end meets
    a gateway, and a masked one keeps the shortest route's.

    ## Observations
    `domains`, `arcs`, `ground`, `network` and `ends` are the summaries, and `mean_domains`,
    `mean_arcs` and `mean_ground` their running means: see `dtar.envs.links.summaries`. `flow` holds
    the current domain, the destination and the hops taken; for a gateway, the user's domain and
    that of the shortest route's gateway. `visited`, `action_mask` and `gateway_ways` have an entry
    for each domain.

    ## Reward
    A flow is charged at the prices that follow it, so the last step pays for all: see
    `dtar.envs.links.rewards`. Its `info` has the episode's figures, and three arrays with an entry
    for each step. `flow_ends` marks each path's last hop and each choice of a gateway, where
    `flow_rewards` has the flow's reward and `flow_baselines` the mean reward of like flows.

    ## End
    The episode terminates with its last flow. It is never truncated.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(
        self,
        run: str | Path | None = None,
        scenario: str | None = None,
        render_mode: None = None,
        *,
        _world: TrainingLinks | None = None,
        _city_pairs: bool = False,
    ) -> None:
        own: dict[str, Any] = {"_world": _world, "_city_pairs": _city_pairs}
        self._lane = LinksVectorEnv(1, run, scenario, render_mode, **own)
        self.graph, self._is_over = self._lane.graph, True
        self.observation_space = self._lane.single_observation_space
        self.action_space = self._lane.single_action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        seen, _ = self._lane.reset(seed=int(self.np_random.integers(2**63)))
        self._is_over = False
        return _first(seen), {}

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._is_over:
            raise gymnasium.error.ResetNeeded("The episode is over. Call reset().")
        seen, reward, over, _, info = self._lane.step(np.array([int(action)]))
        self._is_over = bool(over[0])
        own = {
            name: value[0] if value.ndim == 1 else PerStep(value[0])
            for name, value in info.items()
            if not name.startswith("_")
        }
        return _first(seen), float(reward[0]), self._is_over, False, own

    def action_masks(self) -> BoolArray:
        """The allowed actions, as sb3-contrib asks for them."""
        return self._lane.action_masks()[0]


def _first(batch: Observation) -> Observation:
    return {name: rows[0].copy() for name, rows in batch.items()}


def _load_world(run: str | Path | None, city_pairs: bool) -> TrainingLinks:
    network, labels = network_and_labels(run, city_pairs)
    graph = DomainGraph(np.array(labels, dtype=np.int64), network.constellation.links)
    return TrainingLinks(Snapshots(network), graph, network.config.reward)
