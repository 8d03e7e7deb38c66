"""One training of the policy with RLlib, an iteration at a time."""

import copy
import math
import tempfile
import time
from typing import Any, Self

import gymnasium
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.policy.sample_batch import DEFAULT_POLICY_ID
from ray.rllib.utils.metrics import NUM_ENV_STEPS_SAMPLED
from ray.rllib.utils.metrics.learner_info import LEARNER_INFO, LEARNER_STATS_KEY
from ray.tune.registry import register_env

from dtar.cluster.training.ppo import STEP_COUNTERS, BatchedPPO, StockPPO
from dtar.cluster.training.rollouts import BatchedRolloutWorker
from dtar.config.schema import Config
from dtar.envs import ENV_ID
from dtar.envs.domains.pricing import PLAIN_PRICES, Pricing
from dtar.envs.world import World
from dtar.errors import RunError
from dtar.models.gat.policy import Policy
from dtar.models.gat.rllib_model import RoutingModel

# Our name in `training.parquet` for each of the learner's figures.
FIGURES = {
    "loss": "total_loss",
    "policy_loss": "policy_loss",
    "value_loss": "vf_loss",
    "explained_variance": "vf_explained_var",
    "entropy": "entropy",
    "learning_rate": "cur_lr",
}

# How long iterations may go on giving nothing, while RLlib's own sampling has no worker.
PATIENCE_SECONDS = 600


class WithoutLogFolder:
    """For an RLlib algorithm, which would else leave an empty folder in ~/ray_results."""

    def _setup_logdir(self) -> None:
        self._logdir = tempfile.gettempdir()


class FastAlgorithm(WithoutLogFolder, BatchedPPO):
    pass


class StockAlgorithm(WithoutLogFolder, StockPPO):
    pass


def make_env(env_config: dict[str, Any]) -> gymnasium.Env[Any, Any]:
    """RLlib's way to the registered environment: `run`, or a `setting` in the object store."""
    setting = ray.get(env_config["setting"]) if "setting" in env_config else None
    return gymnasium.make(
        f"dtar.envs:{ENV_ID}",
        run=env_config.get("run"),
        _setting=setting,
        _pricing=env_config.get("pricing", PLAIN_PRICES),
        disable_env_checker=True,
    )


register_env(ENV_ID, make_env)


class Trainer:
    """Needs a running Ray. Use it in a `with` block, which ends the workers."""

    def __init__(self, world: World, config: Config) -> None:
        if not ray.is_initialized():
            # Ray would start by itself, and without the settings that keep it on this machine.
            raise RuntimeError("A Trainer must be made inside `ray_session`.")
        world.check_routable()
        torch.set_num_threads(config.train.threads)
        register_env(ENV_ID, make_env)
        algorithm = FastAlgorithm if config.train.fast else StockAlgorithm
        self.algorithm = algorithm(config=ppo_config(world, config))
        self.history: list[dict[str, float]] = []
        """One row of `training.parquet` for each iteration."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.algorithm.stop()

    @property
    def steps(self) -> int:
        return int(self.algorithm._counters[NUM_ENV_STEPS_SAMPLED])

    @property
    def policy(self) -> Policy:
        return self.algorithm.get_policy().model.policy

    def policy_on_cpu(self) -> Policy:
        """A copy, as a router needs it."""
        return copy.deepcopy(self.policy).cpu().eval()

    def iterate(self) -> dict[str, float]:
        """Samples one batch and learns from it."""
        started = time.perf_counter()
        learned = self._learn()
        earlier = self.history[-1]["seconds"] if self.history else 0.0
        row = {
            "steps": self.steps,
            "seconds": earlier + time.perf_counter() - started,
            "reward": self.algorithm.get_policy().take_reward_per_flow(),
        } | {ours: float(learned[LEARNER_STATS_KEY][theirs]) for ours, theirs in FIGURES.items()}
        if not math.isfinite(row["loss"]) or not _is_finite(self.policy):
            raise diverged(self.steps)
        self.history.append(row)
        return row

    def state(self) -> dict[str, Any]:
        """All that `restore` needs, as tensors and plain values."""
        state = {
            "weights": self.policy.state_dict(),
            "optimiser": self._optimiser.state_dict(),
            "steps": self.steps,
            "history": self.history,
        }
        return copy.deepcopy(state)

    def restore(self, state: dict[str, Any]) -> None:
        self.policy.load_state_dict(state["weights"])
        self._optimiser.load_state_dict(state["optimiser"])
        self.history = list(state["history"])
        for counter in STEP_COUNTERS:
            self.algorithm._counters[counter] = state["steps"]
        progress = {"timestep": state["steps"]}
        self.algorithm.env_runner.set_global_vars(progress)
        self.algorithm.env_runner_group.sync_weights(global_vars=progress)

    def _learn(self) -> dict[str, Any]:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                result = self.algorithm.train()
            except ValueError as error:
                # Torch refuses NaN logits inside RLlib's loss, before there is a loss to check.
                if "to satisfy the constraint" in str(error):
                    raise diverged(self.steps) from error
                raise
            if learned := result["info"][LEARNER_INFO].get(DEFAULT_POLICY_ID):
                return learned
            time.sleep(1)
        raise RunError(
            f"No rollout worker has given a batch for {PATIENCE_SECONDS} seconds; ray.log may say "
            "why. The last checkpoint is kept, and --resume goes on from it."
        )

    @property
    def _optimiser(self) -> torch.optim.Optimizer:
        return self.algorithm.get_policy()._optimizers[0]


def diverged(steps: int) -> RunError:
    return RunError(
        f"The loss became NaN or infinite near step {steps:,}. The last good checkpoint is kept. "
        "Train again with a lower train.learning_rate or smaller reward weights."
    )


def ppo_config(world: World, config: Config) -> PPOConfig:
    train, samplers = config.train, max(config.train.workers, 1)
    days = math.ceil(train.envs / samplers)
    env_config = {
        # Ray logs that a restart would fail without this object. The config keeps it alive.
        "setting": ray.put((world, config.reward)),
        "pricing": Pricing.of(config.agent),
        "horizon": train.horizon,
        "overlap": train.overlap,
        "days": days,
        "hops": math.ceil(train.batch / samplers),
    }
    policy_arguments = {
        "config": config.agent,
        "graph": world.graph,
        "max_hops": world.max_hops,
        "fast": train.fast,
    }

    def falling(start: float) -> list[list[float]]:
        return [[0, start], [train.steps, start * (1 - train.learning_rate_decay)]]

    return (
        PPOConfig()
        .api_stack(enable_rl_module_and_learner=False, enable_env_runner_and_connector_v2=False)
        .framework("torch")
        .environment(ENV_ID, env_config=env_config, disable_env_checking=True)
        .env_runners(
            num_env_runners=train.workers,
            env_runner_cls=BatchedRolloutWorker if train.fast else None,
            num_envs_per_env_runner=1 if train.fast else days,
            sample_timeout_s=None,
            # The learner then samples for itself while no worker is alive.
            create_env_on_local_worker=train.fast,
        )
        .training(
            model={"custom_model": RoutingModel, "custom_model_config": policy_arguments},
            train_batch_size=train.batch,
            minibatch_size=train.minibatch,
            num_epochs=train.epochs,
            lr=train.learning_rate,
            lr_schedule=falling(train.learning_rate),
            entropy_coeff=train.entropy,
            entropy_coeff_schedule=falling(train.entropy),
            gamma=train.gamma,
            lambda_=train.gae_lambda,
            clip_param=train.clip,
            vf_loss_coeff=train.value_weight,
            grad_clip=train.max_gradient_norm,
            # As in Stable-Baselines3, which the paper uses: no KL penalty, no clipped value loss.
            use_kl_loss=False,
            kl_coeff=0.0,
            vf_clip_param=math.inf,
        )
        .update_from_dict({"simple_optimizer": True})
        .resources(num_gpus=train.gpus)
        # Each iteration waits this long for a dead worker, which may never come back.
        .fault_tolerance(restart_failed_env_runners=True, env_runner_health_probe_timeout_s=1)
        .debugging(seed=config.seed, log_sys_usage=False)
    )


def _is_finite(policy: Policy) -> bool:
    return all(bool(weights.isfinite().all()) for weights in policy.parameters())
