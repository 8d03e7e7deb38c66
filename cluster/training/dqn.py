"""Trains CDPAR's network with RLlib's DQN policy: its double-Q loss and its target network.

Sampling and replay are arrays in this process, so it needs the library and no running Ray.
"""

from typing import Any

import numpy as np
import torch
from gymnasium import Space, spaces
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.dqn.dqn_tf_policy import PRIO_WEIGHTS
from ray.rllib.algorithms.dqn.dqn_torch_model import DQNTorchModel
from ray.rllib.algorithms.dqn.dqn_torch_policy import DQNTorchPolicy, build_q_losses
from ray.rllib.policy.sample_batch import SampleBatch
from torch import Tensor

from dtar.config.sections.baselines import BaselinesConfig
from dtar.envs.domains.world import World
from dtar.errors import RunError
from dtar.models.q_learning.exploration import Explorer, Transitions
from dtar.models.q_learning.q_network import QNetwork
from dtar.models.threads import one_thread


class QModel(DQNTorchModel):
    """The adapter around `QNetwork`. RLlib's own heads are off, since they would undo the bar."""

    def __init__(
        self,
        obs_space: Space[Any],
        action_space: Space[Any],
        num_outputs: int,
        model_config: dict[str, Any],
        name: str,
        world: World,
        config: BaselinesConfig,
        **_: Any,
    ) -> None:
        super().__init__(obs_space, action_space, num_outputs, model_config, name, q_hiddens=())
        self.network = QNetwork(world, config)

    def forward(
        self, input_dict: dict[str, Any], state: list[Tensor], seq_lens: Tensor | None
    ) -> tuple[Tensor, list[Tensor]]:
        return self.network(input_dict["obs"]), state


class Replay:
    """The latest transitions, as a ring of arrays."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._added = capacity, 0
        self._columns: list[np.ndarray] = []

    def add(self, hops: Transitions) -> None:
        if not self._columns:
            self._columns = [np.zeros((self._capacity, *new.shape[1:]), new.dtype) for new in hops]
        rows = (self._added + np.arange(len(hops.action))) % self._capacity
        for column, new in zip(self._columns, hops, strict=True):
            column[rows] = new
        self._added += len(rows)

    def sample(self, count: int, rng: np.random.Generator) -> Transitions:
        rows = rng.integers(min(self._added, self._capacity), size=count)
        return Transitions._make(column[rows] for column in self._columns)


def train_q_network(world: World, config: BaselinesConfig, explorer: Explorer) -> QNetwork:
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(explorer.rng.integers(2**63)))
        policy = _dqn_policy(world, config)
        network, replay, updates = policy.model.network, Replay(config.cdpar_replay), 0
        optimiser = torch.optim.Adam(network.parameters(), fused=True)
        for hops in explorer.rounds(network, config.cdpar_exploration):
            replay.add(hops)
            optimiser.param_groups[0]["lr"] = (
                config.cdpar_learning_rate * explorer.learning_rate_factor
            )
            while updates < explorer.steps // config.cdpar_steps_per_update:
                # `learn_on_batch` does the same, but its bookkeeping is slow for so small a net.
                batch = _batch(replay.sample(config.cdpar_minibatch, explorer.rng))
                optimiser.zero_grad()
                build_q_losses(policy, policy.model, None, batch).backward()
                optimiser.step()
                updates += 1
                if updates % config.cdpar_target_updates == 0:
                    policy.update_target()
            _check_finite(network, hops, explorer.steps)
    return network


def _dqn_policy(world: World, config: BaselinesConfig) -> Any:
    settings = (
        DQNConfig()
        .api_stack(enable_rl_module_and_learner=False, enable_env_runner_and_connector_v2=False)
        .framework("torch")
        .training(gamma=config.cdpar_gamma, double_q=True, dueling=False, hiddens=[])
        .to_dict()
    )
    settings["model"] |= {
        "custom_model": QModel,
        "custom_model_config": {"world": world, "config": config},
    }
    observations = spaces.Box(-np.inf, np.inf, (QNetwork(world, config).observation_size,))
    return DQNTorchPolicy(observations, spaces.Discrete(world.graph.domains), settings)


def _batch(hops: Transitions) -> dict[str, Tensor]:
    columns = {
        SampleBatch.OBS: hops.observation,
        SampleBatch.ACTIONS: hops.action,
        SampleBatch.REWARDS: hops.reward,
        SampleBatch.NEXT_OBS: hops.next_observation,
        SampleBatch.TERMINATEDS: hops.ended,
        PRIO_WEIGHTS: np.ones_like(hops.reward),
    }
    return {name: torch.from_numpy(column) for name, column in columns.items()}


def _check_finite(network: QNetwork, hops: Transitions, steps: int) -> None:
    if not np.isfinite(network.values(hops.observation[:1])).all():
        raise RunError(
            f"CDPAR's values became NaN or infinite by step {steps:,}. "
            "Lower baselines.cdpar_learning_rate."
        )
