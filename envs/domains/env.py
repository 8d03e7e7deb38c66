"""The domain level's Gymnasium environment."""

from pathlib import Path
from typing import Any, ClassVar

import gymnasium
import numpy as np

from dtar.arrays import BoolArray, Observation
from dtar.config.sections.training import RewardConfig
from dtar.envs.arguments import check_arguments, network_and_labels
from dtar.envs.domains.observation import graph_observation, hop_observation, observation_space
from dtar.envs.domains.pricing import PLAIN_PRICES, Pricing
from dtar.envs.domains.vector_env import VectorEnv
from dtar.envs.domains.world import World, build_world
from dtar.errors import InputError
from dtar.seeds import Stream, generator


class RoutingEnv(gymnasium.Env[Observation, int]):
    """Route a day's flows between domains, one hop at a time.

    ## Arguments
    `run` is a run folder that has a partition; without it, the defaults hold with the uniform
    partition. `scenario` fixes `normal`, `surge` or `fault`; without it each day draws one.

    ## Actions
    The index of the next domain. A masked action drops the flow, and the day goes on.

    ## Observations
    `nodes` (domains, 6), `edges` (edges, 5), `network` (4,), `flow` (3,) and `action_mask`
    (domains,). `dtar.envs.observation` names the columns, and `graph.edges` orders the edges.

    ## Reward
    `dtar.envs.domains.reward.hop_reward`, with the run's `reward` keys.

    ## Start
    The day's first flow that has an allowed hop, with no load on any edge.

    ## End
    The episode terminates with the day's last flow. It is never truncated.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]
    _hop: Observation

    def __init__(
        self,
        run: str | Path | None = None,
        scenario: str | None = None,
        render_mode: None = None,
        *,
        _setting: tuple[World, RewardConfig] | None = None,
        _pricing: Pricing = PLAIN_PRICES,
    ) -> None:
        check_arguments(scenario, render_mode)
        self.world, self._weights = _setting or _load_setting(run)
        self.world.check_routable()
        self.graph, self._scenario, self._pricing = self.world.graph, scenario, _pricing
        self.observation_space = observation_space(self.world)
        self.action_space = gymnasium.spaces.Discrete(self.graph.domains)

    def days(self, count: int, *key: int) -> VectorEnv:
        """`count` copies of this environment that step as arrays, on the training stream."""
        rng = generator(self.world.seed, Stream.TRAINING, *key)
        return VectorEnv(self.world, self._weights, count, rng, self._scenario)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._envs = self.days(1, int(self.np_random.integers(2**63)))
        self._graph_observation = graph_observation(self._envs.walk.flows, self._pricing)
        return self._observe(), {}

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        envs = self._envs
        if envs.simulator.over[0]:
            raise gymnasium.error.ResetNeeded("The day is over. Call reset().")
        if not 0 <= action < self.graph.domains:
            raise InputError(f"action {action} is no domain: use 0 to {self.graph.domains - 1}.")
        reward = float(envs.hop(np.array([int(action)]))[0])
        if not len(envs.walk.moving):
            if envs.next_flows(restart=False)[0]:
                self._hop = self._hop | {"flow": self._hop["flow"] * [1, 1, 0]}
                return self._joined(), reward, True, False, {}
            self._graph_observation = graph_observation(envs.walk.flows, self._pricing)
        return self._observe(), reward, False, False, {}

    def action_masks(self) -> BoolArray:
        """The allowed actions, as sb3-contrib asks for them."""
        return self._hop["action_mask"][0].astype(bool)

    def _observe(self) -> Observation:
        self._hop = hop_observation(self._envs.walk)
        return self._joined()

    def _joined(self) -> Observation:
        return {
            name: rows[0].copy() for name, rows in (self._graph_observation | self._hop).items()
        }


def _load_setting(run: str | Path | None) -> tuple[World, RewardConfig]:
    network, labels = network_and_labels(run)
    return build_world(network, labels), network.config.reward
