"""The optional record of every flow and every fault."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dtar.envs.domains.episodes import Episode
from dtar.envs.domains.simulator import DROPPED
from dtar.envs.world import World
from dtar.evaluation.rollout import Rollout
from dtar.network.graph.adjacency import NONE


def flow_table(played: Rollout, numbers: range) -> pd.DataFrame:
    episodes = played.simulator.episodes
    paths = [sent[row] for row in range(len(numbers)) for sent in played.paths]
    return pd.DataFrame(
        {
            "episode": np.repeat(numbers, len(played.paths)),
            "step": episodes.step.ravel(),
            "source": episodes.source.ravel(),
            "destination": episodes.destination.ravel(),
            "size": episodes.size.ravel(),
            "path": [path[path != NONE].astype(np.int64) for path in paths],
            "delivered": played.simulator.state.hops.ravel() != DROPPED,
        }
    )


def fault_table(world: World, episodes: Sequence[Episode], numbers: range) -> pd.DataFrame:
    row, step, edge = np.nonzero(np.stack([episode.failed for episode in episodes]))
    a, b = world.graph.edges[edge].T
    return pd.DataFrame({"episode": row + numbers.start, "step": step, "a": a, "b": b})
