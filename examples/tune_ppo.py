"""Searches PPO's learning rate with Ray Tune, and saves the best trial's policy.

    python examples/tune_ppo.py RUN --out FOLDER [--stack new] [--iterations N]

`dtar evaluate RUN --policy FOLDER/policy` then scores it. Under `ray job submit` it uses that
cluster, and otherwise a private Ray on this machine.
"""

import argparse
import os
from pathlib import Path

from ray import tune
from ray.rllib.algorithms.algorithm import Algorithm

import dtar.rllib


def search(run: str, out: Path, stack: str, iterations: int) -> None:
    config = dtar.rllib.ppo_config(run, stack=stack)
    config.training(lr=tune.grid_search([1e-3, 3e-3]))
    results = tune.Tuner(
        "PPO",
        param_space=config,
        run_config=tune.RunConfig(
            storage_path=str(out),
            stop={"training_iteration": iterations},
            checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=True),
        ),
    ).fit()
    best = results.get_best_result("env_runners/episode_return_mean", "max")
    algorithm = Algorithm.from_checkpoint(best.checkpoint.path)
    dtar.rllib.save_policy(algorithm, out / "policy")
    algorithm.stop()
    print(f"The best learning rate is {best.config['lr']}. Its policy is in {out / 'policy'}.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Tune PPO's learning rate on a run.")
    parser.add_argument("run", help="a run folder that has a partition")
    parser.add_argument("--out", type=Path, required=True, help="a folder that all nodes share")
    parser.add_argument("--stack", choices=["old", "new"], default="old", help="RLlib's API stack")
    parser.add_argument("--iterations", type=int, default=20, help="of each trial")
    arguments = parser.parse_args()
    if "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ and not arguments.out.is_absolute():
        parser.error("Ray deletes a job's working folder, so --out must be an absolute path.")
    with dtar.rllib.ray_session(os.environ.get("RAY_ADDRESS")):
        search(arguments.run, arguments.out.resolve(), arguments.stack, arguments.iterations)


if __name__ == "__main__":
    main()
