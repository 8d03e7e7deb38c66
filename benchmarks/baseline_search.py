"""The search that chose the baselines' defaults.

    python benchmarks/baseline_search.py RUN... [--steps N] [--episodes N] [--methods NAME ...]

It varies one key at a time, in the order below, and keeps the best value before it moves on. Each
setting is trained with and without masks on each run's partition and seed, and scored on validation
episodes of all three scenarios. Success comes first. Among settings that tie on it, the lowest peak
load wins, taken where faults drop no flow, since dropping lowers load.
"""

import argparse
from typing import Any, NamedTuple

import pandas as pd

from dtar.catalogue.routers import MASKED
from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.envs.domains.world import World, build_world
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.runs.folder import RunFolder
from dtar.seeds import Stream
from dtar.stages.baselines import train_baseline

# The search starts from the first value of each key.
SPACE: dict[str, dict[str, tuple[Any, ...]]] = {
    "elb": {"load_weight": (1.0, 0.01, 0.1, 0.3, 3.0, 10.0)},
    "qrlsn": {
        "learning_rate": (0.1, 0.003, 0.01, 0.03, 0.3),
        "gamma": (0.99, 0.9, 1.0),
        "exploration": (0.3, 0.1, 0.6),
    },
    "cdpar": {
        "learning_rate": (1e-3, 1e-4, 3e-4, 3e-3),
        "gamma": (0.99, 0.9),
        "exploration": (0.3, 0.6),
        "hidden": (64, 128),
        "sees_traffic": (True, False),
    },
}
# Success rates this close to the best count as a tie.
TIE = 0.002
Runs = list[tuple[World, Config]]


class Score(NamedTuple):
    success_rate: float
    peak_load: float


def score(method: str, runs: Runs, values: dict[str, Any], episodes: int) -> Score:
    tables = []
    for world, config in runs:
        names, changed = (method, method + MASKED), with_values(config, values)
        routers = {name: train_baseline(name, world, changed).router for name in names}
        tables.append(evaluate_routers(world, routers, episodes, Stream.VALIDATION).episodes)
    rows = pd.concat(tables, ignore_index=True)
    loses_flows = (rows["router"] == method) & (rows["scenario"] == "fault")
    return Score(rows["success_rate"].mean(), rows.loc[~loses_flows, "peak_load"].mean())


def best(scores: dict[Any, Score]) -> Any:
    enough = max(found.success_rate for found in scores.values()) - TIE
    tied = [value for value, found in scores.items() if found.success_rate >= enough]
    return min(tied, key=lambda value: scores[value].peak_load)


def search(method: str, runs: Runs, episodes: int) -> dict[str, Any]:
    space = {f"baselines.{method}_{key}": values for key, values in SPACE[method].items()}
    chosen = {key: values[0] for key, values in space.items()}
    standing = score(method, runs, chosen, episodes)
    for key, (first, *others) in space.items():
        scores = {first: standing} | {
            value: score(method, runs, chosen | {key: value}, episodes) for value in others
        }
        chosen[key] = best(scores)
        standing = scores[chosen[key]]
        for value, found in scores.items():
            mark = "  chosen" if value == chosen[key] else ""
            figures = f"success {found.success_rate:.2%}, peak load {found.peak_load:.3f}"
            print(f"{key}={value}: {figures}{mark}", flush=True)
    return chosen


def main() -> None:
    parser = argparse.ArgumentParser(description="Search the settings of the paper's baselines.")
    parser.add_argument("runs", nargs="+", help="run folders that have a partition")
    parser.add_argument("--steps", type=int, default=120_000, help="for each training")
    parser.add_argument("--episodes", type=int, default=64, help="of each scenario")
    parser.add_argument("--methods", nargs="+", choices=list(SPACE), default=list(SPACE))
    arguments = parser.parse_args()
    budget = {"train.steps": arguments.steps}
    runs = [
        (build_world(folder.network(), folder.labels()), with_values(folder.config, budget))
        for folder in map(RunFolder.open, arguments.runs)
    ]
    for method in arguments.methods:
        search(method, runs, arguments.episodes)


if __name__ == "__main__":
    main()
