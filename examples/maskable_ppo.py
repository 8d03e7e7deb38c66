"""Trains sb3-contrib's MaskablePPO on DTAR's environment, and scores it like any other router.

    python examples/maskable_ppo.py RUN [--steps N]

It needs sb3-contrib, which is in DTAR's `peers` extra.
"""

import argparse

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

import dtar
from dtar.envs.observation import Hop, Node


class Progress(BaseFeaturesExtractor):
    """For each allowed hop, how much of the distance and of the cost to go it leaves behind."""

    def __init__(self, space: gymnasium.spaces.Dict) -> None:
        super().__init__(space, features_dim=3 * space["action_mask"].shape[0])

    def forward(self, observations: dict[str, torch.Tensor]) -> torch.Tensor:
        allowed, here = observations["action_mask"], observations["flow"][:, Hop.CURRENT].long()
        to_go = observations["nodes"][..., [Node.HOP_DISTANCE, Node.COST_TO_GO]]
        gained = to_go[torch.arange(len(here)), here, None] - to_go
        return torch.cat([allowed, (gained * allowed[..., None]).flatten(1)], dim=1)


def train(run: str, steps: int) -> MaskablePPO:
    envs = make_vec_env(lambda: gymnasium.make("dtar.envs:DTAR-Routing-v0", run=run), 8, seed=0)
    model = MaskablePPO(
        "MultiInputPolicy",
        envs,
        policy_kwargs={"features_extractor_class": Progress},
        n_steps=128,
        batch_size=128,
        learning_rate=1e-3,
        # An episode is a whole day, but a hop has little bearing on the flows after its own.
        gamma=0.8,
        seed=0,
    )
    return model.learn(steps)


def as_router(model: MaskablePPO) -> dtar.AgentRouter:
    def act(observations: dict[str, np.ndarray]) -> np.ndarray:
        masks = observations["action_mask"].astype(bool)
        return model.predict(observations, action_masks=masks, deterministic=True)[0]

    return dtar.AgentRouter(act)


def main() -> None:
    parser = argparse.ArgumentParser(description="Train MaskablePPO on a run's domains.")
    parser.add_argument("run", help="a run folder that has a partition")
    parser.add_argument("--steps", type=int, default=50_000, help="hop decisions to train on")
    arguments = parser.parse_args()
    agent = as_router(train(arguments.run, arguments.steps))
    routers = {"maskable-ppo": agent, "dijkstra": "dijkstra", "marginal-cost": "marginal-cost"}
    episodes = dtar.load_run(arguments.run).evaluate(routers)
    print(episodes.groupby(["scenario", "router"])[["success_rate", "peak_load", "hops"]].mean())


if __name__ == "__main__":
    main()
