"""QRLSN as the DTAR paper describes it: Q-learning on a table over domain and destination."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.config.sections.baselines import BaselinesConfig
from dtar.envs.domains.walk import Walk
from dtar.envs.domains.world import World
from dtar.models.q_learning.exploration import Explorer, Transitions
from dtar.models.q_learning.q_function import MASKED_VALUE
from dtar.network.graph.adjacency import NONE


class QTable:
    """An entry for each destination and each direction of each edge."""

    def __init__(self, world: World) -> None:
        graph = world.graph
        self.table = np.zeros((graph.domains, 2 * len(graph.edges)))
        self._column = 2 * graph.edge_between + np.tri(graph.domains, dtype=np.int64)

    def observe(self, walk: Walk) -> IntArray:
        """Where the flattened table holds the hop to each domain, or NONE: (moving, domains)."""
        here, destination = walk.current[walk.moving], walk.flows.destination[walk.moving]
        entries = destination[:, None] * self.table.shape[1] + self._column[here]
        return np.where(walk.mask(), entries, NONE)

    def values(self, observations: IntArray) -> FloatArray:
        return np.where(observations == NONE, MASKED_VALUE, self.table.take(observations))

    def arrays(self) -> dict[str, np.ndarray]:
        return {"table": self.table}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.table = arrays["table"].reshape(self.table.shape)


def train_q_table(world: World, config: BaselinesConfig, explorer: Explorer) -> QTable:
    q = QTable(world)
    for hops in explorer.rounds(q, config.qrlsn_exploration):
        rate = config.qrlsn_learning_rate * explorer.learning_rate_factor
        _learn(q.table.reshape(-1), hops, rate, config.qrlsn_gamma)
    return q


@compiled
def _learn(table: FloatArray, hops: Transitions, rate: float, gamma: float) -> None:
    """Q ← Q + α (r + γ max Q′ − Q). Last hops first, so that an arrival reaches the whole path."""
    for hop in range(len(hops.action) - 1, -1, -1):
        target = float(hops.reward[hop])
        if not hops.ended[hop]:
            offered = hops.next_observation[hop]
            target += gamma * table[offered[offered != NONE]].max()
        entry = hops.observation[hop, hops.action[hop]]
        table[entry] += rate * (target - table[entry])
