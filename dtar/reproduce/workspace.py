"""What a job on a partition has to hand."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from dtar.catalogue.routers import AGENT
from dtar.cluster.training.worlds import TrainingWorld
from dtar.envs.domains.world import World
from dtar.evaluation.domains.episodes import evaluate_routers, labelled
from dtar.evaluation.domains.satellite_level import link_episode_table
from dtar.network.build import Network
from dtar.reproduce.plan import Job
from dtar.routers.domains.protocol import Router
from dtar.runs.folder import RunFolder


@dataclass(frozen=True)
class Workspace:
    job: Job
    network: Network | None
    world: World
    scratch: RunFolder

    def score(self, routers: Mapping[str, Router]) -> pd.DataFrame:
        return evaluate_routers(self.world, routers, self.job.config.evaluate.episodes).episodes

    def link_episodes(self, routers: Mapping[str, Router]) -> pd.DataFrame:
        assert self.network is not None
        episodes = self.job.config.evaluate.episodes
        return link_episode_table(self.network, self.world, routers, episodes)

    def train(self, world: TrainingWorld) -> Path:
        """Stores the policy and its history, and returns the policy's folder."""
        # torch and RLlib take seconds to import, and the driver does without them.
        from dtar.cluster.training.trainer import Trainer
        from dtar.models.storage import save_policy

        stored = self.scratch.path / "policy"
        with Trainer(world, self.job.config) as trainer:
            while trainer.steps < self.job.config.train.steps:
                trainer.iterate()
            save_policy(trainer.policy, stored, trainer.steps)
            history = labelled(pd.DataFrame(trainer.history), router=AGENT)
        self.scratch.write_table("training", history)
        return stored
