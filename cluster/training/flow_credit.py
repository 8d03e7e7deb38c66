"""Gives each flow its own return, in the episodes that RLlib's own workers sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from ray.rllib.connectors.connector_v2 import ConnectorV2
from ray.rllib.core.columns import Columns

from dtar.cluster.training.advantages import relative_rewards
from dtar.envs.observation import Hop
from dtar.errors import InputError

CREDIT = ("flow_ends", "flow_rewards", "flow_baselines")


def snapshot_credit(last_info: Mapping[str, Any] | None, steps: int) -> dict[str, np.ndarray]:
    """The arrays with an entry for each of a whole snapshot's `steps`."""
    if not last_info or len(last_info.get("flow_ends", ())) != steps:
        raise InputError(
            "A flow's reward is known only when its snapshot ends, so the link level needs "
            "batch_mode='complete_episodes'."
        )
    return {name: np.asarray(last_info[name]) for name in CREDIT}


class FlowReturns(ConnectorV2):
    """For the new stack's learner. PPO's own advantages then end with each flow.

    PPO has by now added a step to each episode, which its loss leaves out.
    """

    def __call__(self, *, batch: dict[str, Any], episodes: list[Any], **_: Any) -> dict[str, Any]:
        batch.pop(Columns.TERMINATEDS, None)
        for episode in self.single_agent_episode_iterator(episodes, False):
            for name, column in self.columns(episode, len(episode) - 1).items():
                padded = np.pad(column, (0, 1))
                self.add_n_batch_items(batch, name, padded, len(episode), episode)
        return batch

    def columns(self, episode: Any, steps: int) -> dict[str, np.ndarray]:
        taken = episode.get_observations(slice(1, steps + 1))["flow"][:, Hop.TAKEN]
        return {Columns.TERMINATEDS: taken == 0}


class SnapshotReturns(FlowReturns):
    """At link level, each flow's last hop is also paid what the snapshot's last step tells."""

    def columns(self, episode: Any, steps: int) -> dict[str, np.ndarray]:
        credit = snapshot_credit(episode.get_infos(-1), steps)
        return {Columns.TERMINATEDS: credit["flow_ends"], Columns.REWARDS: relative_rewards(credit)}
