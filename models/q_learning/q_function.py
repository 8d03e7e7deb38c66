"""What the Q-table and the Q-network have in common, and the router that follows either."""

from typing import Protocol

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.walk import Walk

# The value of a hop that is not offered. RLlib's DQN knows such a hop by exactly this number.
MASKED_VALUE = float(np.finfo(np.float32).min)


class QFunction(Protocol):
    def observe(self, walk: Walk) -> np.ndarray:
        """A row for each moving flow."""
        ...

    def values(self, observations: np.ndarray) -> FloatArray:
        """Q of a hop to each domain, or MASKED_VALUE: (rows, domains)."""
        ...

    def arrays(self) -> dict[str, np.ndarray]:
        """All that was learned."""
        ...

    def restore(self, arrays: dict[str, np.ndarray]) -> None: ...


class GreedyRouter:
    """Takes the hop of the highest value. Without `masked`, any neighbour may be that."""

    def __init__(self, q: QFunction, masked: bool) -> None:
        self.q, self.masked = q, masked

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        walk = Walk(flows, self.masked)
        while len(walk.moving):
            walk.move(self.q.values(self.q.observe(walk)).argmax(axis=1))
        return walk.paths
