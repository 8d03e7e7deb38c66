"""ε-greedy experience on training days, for the Q-table and the Q-network alike."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.config.schema import Config
from dtar.envs.domains.vector_env import VectorEnv
from dtar.envs.domains.world import World
from dtar.models.q_learning.q_function import MASKED_VALUE, QFunction
from dtar.seeds import Stream, generator

STEPS_PER_ROW = 4096


class Transitions(NamedTuple):
    """A row for each hop. A return ends with its flow."""

    observation: np.ndarray
    action: IntArray
    reward: FloatArray
    next_observation: np.ndarray
    """Of no meaning where the flow has `ended`."""
    ended: BoolArray


class Explorer:
    """Samples `train.steps` hop decisions under the paper's reward, which has no load term."""

    def __init__(
        self,
        world: World,
        config: Config,
        masked: bool,
        advance: Callable[[int], None] = lambda steps: None,
    ) -> None:
        reward = config.reward.model_copy(
            update={"load": 0.0, "hop_penalty": config.baselines.hop_penalty}
        )
        rng = generator(config.seed, Stream.TRAINING)
        self._envs = VectorEnv(world, reward, config.baselines.envs, rng, masked=masked)
        self._envs.stagger()
        self._config, self._advance = config.baselines, advance
        self._total = config.train.baseline_steps
        self.rng = generator(config.seed, Stream.LEARNER)
        self.steps = 0
        self.history: list[tuple[int, float, float]] = []
        """The steps and seconds so far, and the mean return of a flow since the row before."""

    @property
    def learning_rate_factor(self) -> float:
        return 1 - self._config.learning_rate_decay * min(self.steps / self._total, 1)

    def rounds(self, q: QFunction, exploration: float) -> Iterator[Transitions]:
        """One whole flow of every day at a time. ε falls over the first `exploration` of them."""
        started, reward, flows = time.perf_counter(), 0.0, 0
        while self.steps < self._total:
            explored = min(self.steps / (exploration * self._total), 1)
            hops = self._walk(q, 1 - explored * (1 - self._config.final_epsilon))
            row = self.steps // STEPS_PER_ROW
            self.steps += len(hops.action)
            yield hops
            reward, flows = reward + float(hops.reward.sum()), flows + int(hops.ended.sum())
            if self.steps // STEPS_PER_ROW > row or self.steps >= self._total:
                self.history.append((self.steps, time.perf_counter() - started, reward / flows))
                reward, flows = 0.0, 0
            self._advance(len(hops.action))

    def _walk(self, q: QFunction, epsilon: float) -> Transitions:
        walk, hops = self._envs.walk, []
        seen = q.observe(walk)
        while len(rows := walk.moving):
            values = q.values(seen)
            at_random = (self.rng.random((len(rows), 1)) < epsilon) & (values != MASKED_VALUE)
            action = np.where(at_random, self.rng.random(values.shape), values).argmax(axis=1)
            reward = self._envs.hop(action)
            ended = ~np.isin(rows, walk.moving, kind="table")
            following = seen.copy()
            following[~ended] = q.observe(walk)
            hops.append(Transitions(seen, action, reward.astype(np.float32), following, ended))
            seen = following[~ended]
        self._envs.next_flows()
        return Transitions._make(np.concatenate(column) for column in zip(*hops, strict=True))
