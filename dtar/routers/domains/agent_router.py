"""An agent that was trained on a Gymnasium environment, as a router."""

from collections.abc import Callable
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from dtar.arrays import IntArray, Observation
from dtar.config.sections.training import Level
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.observation import graph_observation, hop_observation
from dtar.envs.domains.walk import Walk
from dtar.envs.links import observation as links
from dtar.envs.links.summaries import Summaries
from dtar.envs.links.walk import LoopFreeWalk
from dtar.errors import IllegalMove, InputError


class AgentRouter:
    """As in the environment, a masked action drops the flow.

    Args:
        act: Takes a batch of the environment's observations, and returns an action for each.
        level: `domains` for an agent of `DTAR-Routing-v0`, and `links` for one of `DTAR-Links-v0`.
    """

    def __init__(self, act: Callable[[Observation], ArrayLike], level: Level = "domains") -> None:
        if level not in get_args(Level):
            raise InputError(f"level is {level!r}, but it must be 'links' or 'domains'.")
        self.act, self.level = act, level

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        if self.level == "links":
            return self._route_on_summaries(flows.summaries)
        walk, graphs = Walk(flows), graph_observation(flows)
        while len(walk.moving):
            seen = {name: rows[walk.moving] for name, rows in graphs.items()}
            walk.move(self._actions(seen | hop_observation(walk)))
        return walk.paths

    def _route_on_summaries(self, summaries: Summaries) -> IntArray:
        walk, reports = LoopFreeWalk(summaries), links.report_observation(summaries)
        while len(walk.moving):
            seen = {name: rows[summaries.report[walk.moving]] for name, rows in reports.items()}
            walk.move(self._actions(seen | links.hop_observation(walk)))
        return walk.paths

    def _actions(self, seen: Observation) -> IntArray:
        count, domains = seen["action_mask"].shape
        actions = np.asarray(self.act(seen))
        if actions.shape != (count,) or actions.dtype.kind not in "iu":
            raise IllegalMove(
                f"The agent must return whole numbers of shape ({count},), one for each "
                f"observation, but returned {actions.dtype} of shape {actions.shape}."
            )
        if len(unknown := actions[(actions < 0) | (actions >= domains)]):
            raise IllegalMove(
                f"The agent's action {unknown[0]} is no domain: use 0 to {domains - 1}."
            )
        return actions.astype(np.int64)
