"""The peer for training: sb3-contrib's MaskablePPO, the paper's stack, on DTAR's own network."""

from functools import partial
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import Tensor, nn

from dtar.cluster.training.worlds import TrainingWorld
from dtar.config.schema import Config
from dtar.envs.domains.env import RoutingEnv
from dtar.envs.domains.world import World
from dtar.envs.links.env import LinksEnv
from dtar.envs.observation import Hop
from dtar.models.gat.link_policy import LinkPolicy
from dtar.models.gat.policy import Policy

# At link level each of the peer's environments holds a snapshot.
MOST_SNAPSHOTS = 64


class _WholeNetwork(BaseFeaturesExtractor):
    """Its features are the logits and the value, so that the peer adds no layer of its own."""

    def __init__(self, observation_space: Any, policy: Policy) -> None:
        super().__init__(observation_space, policy.graph.domains + 1)
        self.policy = policy

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        logits, value = self.policy(observation)
        return torch.cat([logits, value[:, None]], 1)


class _Columns(nn.Module):
    def __init__(self, columns: slice) -> None:
        super().__init__()
        self.columns = columns

    def forward(self, features: Tensor) -> Tensor:
        return features[:, self.columns]


class _PeerPolicy(MaskableMultiInputActorCriticPolicy):
    def _build(self, lr_schedule: Any) -> None:
        self._build_mlp_extractor()
        self.action_net, self.value_net = _Columns(slice(-1)), _Columns(slice(-1, None))
        self.optimizer = torch.optim.Adam(self.parameters(), lr=lr_schedule(1), fused=True)


class _FlowEpisodes(RoutingEnv):
    """Each flow is an episode and the day goes on, which gives the peer DTAR's own returns."""

    _waiting: Any = None

    def reset(self, **options: Any) -> Any:
        if self._waiting is None:
            return super().reset(**options)
        return self._waiting, {}

    def step(self, action: int) -> Any:
        observation, reward, day_is_over, _, info = super().step(action)
        self._waiting = None if day_is_over else observation
        return observation, reward, bool(observation["flow"][Hop.TAKEN] == 0), False, info


class Peer:
    """Has `Trainer`'s `iterate`, `steps` and `policy`, and its settings at their start."""

    def __init__(
        self, world: TrainingWorld, config: Config, fast_encoder: bool, threads: int
    ) -> None:
        train, self._threads = config.train, threads
        torch.manual_seed(config.seed)
        if isinstance(world, World):
            self.policy = Policy(config.agent, world.graph, world.max_hops, fast_encoder)
            kind = _FlowEpisodes if train.horizon == "flow" else RoutingEnv
            make_env = partial(kind, _setting=(world, config.reward), _pricing=self.policy.pricing)
            envs = train.envs
        else:
            self.policy = LinkPolicy(config.agent, world[0].graph)
            make_env, envs = partial(LinksEnv, _world=world[0]), min(train.envs, MOST_SNAPSHOTS)
        self._model = MaskablePPO(
            _PeerPolicy,
            DummyVecEnv([make_env] * envs),
            learning_rate=train.learning_rate,
            n_steps=train.batch // envs,
            batch_size=train.minibatch,
            n_epochs=train.epochs,
            gamma=train.gamma,
            gae_lambda=train.gae_lambda,
            clip_range=train.clip,
            ent_coef=train.entropy,
            vf_coef=train.value_weight,
            max_grad_norm=train.max_gradient_norm,
            policy_kwargs={
                "features_extractor_class": _WholeNetwork,
                "features_extractor_kwargs": {"policy": self.policy},
                "net_arch": [],
            },
            seed=config.seed,
            device="cpu",
        )

    @property
    def steps(self) -> int:
        return self._model.num_timesteps

    def iterate(self) -> None:
        torch.set_num_threads(self._threads)
        # RLlib turns this on for the whole process, and the peer would not by itself.
        deterministic = torch.are_deterministic_algorithms_enabled()
        torch.use_deterministic_algorithms(False)
        self._model.learn(1, reset_num_timesteps=False)
        torch.use_deterministic_algorithms(deterministic)
