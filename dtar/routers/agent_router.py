"""An agent that was trained on the Gymnasium environment, as a router."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dtar.arrays import IntArray
from dtar.envs.flows import Flows
from dtar.envs.observation import Observation, graph_observation, hop_observation
from dtar.envs.walk import Walk
from dtar.routers.protocol import IllegalMove


class AgentRouter:
    """Scores an agent of the Gymnasium environment as a `Router`.

    Args:
        act: Takes a batch of the environment's observations, and returns an action for each. As
            in the environment, a masked action drops the flow.
    """

    def __init__(self, act: Callable[[Observation], ArrayLike]) -> None:
        self.act = act

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        walk, graphs, domains = Walk(flows), graph_observation(flows), flows.world.graph.domains
        while count := len(walk.moving):
            seen = {name: rows[walk.moving] for name, rows in graphs.items()}
            actions = np.asarray(self.act(seen | hop_observation(walk)))
            if actions.shape != (count,) or actions.dtype.kind not in "iu":
                raise IllegalMove(
                    f"The agent must return whole numbers of shape ({count},), one for each "
                    f"observation, but returned {actions.dtype} of shape {actions.shape}."
                )
            if len(unknown := actions[(actions < 0) | (actions >= domains)]):
                raise IllegalMove(
                    f"The agent's action {unknown[0]} is no domain: use 0 to {domains - 1}."
                )
            walk.move(actions.astype(np.int64))
        return walk.paths
