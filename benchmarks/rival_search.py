"""Tunes a hand-written router of the link level on validation snapshots.

The score is the mean logarithm of the lost share over the scenarios, with `normal` counted twice.
A stretch above the limit in `normal` is charged. The search starts from the router's defaults,
and moves one setting at a time while that helps. Its steps shrink from one round to the next.
"""

import dataclasses

import numpy as np
import pandas as pd

from benchmarks import measuring
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.loading import load_config
from dtar.envs.links.outcome import carried_figures
from dtar.envs.links.snapshots import Snapshot, Snapshots
from dtar.evaluation.links.throughput import play_snapshot
from dtar.network.build import build_network
from dtar.partition.problem import problem_of
from dtar.partition.references import uniform_partition
from dtar.routers.registry import untrained_router
from dtar.routers.two_steps import TwoSteps
from dtar.seeds import Stream

# The least and the greatest value of each setting. One that starts above 0 is searched in its log.
SPACES = {
    "summary-cost": {
        "congestion_weight": (0.1, 30),
        "surcharge_ms": (1, 500),
        "exponent": (0.5, 4),
        "transit": (0, 1),
        "length": (-5, 3),
        "utilisation_ms": (0, 200),
        "peak_ms": (0, 100),
        "end_weight": (0, 3),
        "end_congestion_weight": (0.1, 30),
        "temperature_ms": (1, 80),
        "heat": (0, 2),
        "cooling": (0, 3),
    },
    "flat-reported": {
        "congestion_weight": (0.02, 20),
        "exponent": (1, 8),
        "projection": (0, 1),
        "surcharge_ms": (0.5, 300),
        "spread": (0, 12),
        "length": (-5, 3),
        "noise": (0, 1.5),
        "noise_ms": (0.1, 50),
    },
    "rehearsal-cost": {
        "congestion_weight": (0.2, 5),
        "temperature_ms": (0.5, 30),
        "surcharge_ms": (0, 60),
        "memory": (0.3, 3),
        "most_utilisation": (0.8, 2),
    },
}
STRETCH_LIMIT = 1.45
STRETCH_CHARGE = 30
# As a share of each setting's range.
FIRST_STEP, SHRINKING = 0.15, 0.7


def measure(steps: TwoSteps, snapshots: dict[str, list[Snapshot]], router: object) -> pd.DataFrame:
    """The lost share and the stretch in each scenario."""
    rows = []
    for scenario, drawn in snapshots.items():
        for number, snapshot in enumerate(drawn):
            outcome = play_snapshot(steps, snapshot, "", router, np.random.default_rng(number))
            figures = carried_figures(snapshot, outcome)
            rows.append(figures | {"scenario": scenario, "routed_gbps": snapshot.routed_gbps})
    means = pd.DataFrame(rows).groupby("scenario", sort=False).mean()
    return means.assign(lost=1 - means["carried_gbps"] / means["routed_gbps"])[["lost", "stretch"]]


def score(found: pd.DataFrame) -> float:
    losses = np.log(found["lost"] + 1e-4)
    too_long = max(found["stretch"]["normal"] - STRETCH_LIMIT, 0)
    return (losses.sum() + losses["normal"]) / (len(losses) + 1) + STRETCH_CHARGE * too_long


def main() -> None:
    parser = measuring.parser(__doc__, rounds=3, rounds_are="passes over the settings")
    parser.add_argument("router", choices=SPACES)
    parser.add_argument("--snapshots", type=int, default=16, help="normal has three times as many")
    arguments = parser.parse_args()
    network = build_network(load_config(None, arguments.overrides))
    labels = uniform_partition(network.constellation, problem_of(network))
    steps = TwoSteps.of(Snapshots(network), labels)
    snapshots = {
        scenario: [
            steps.snapshots.numbered(Stream.VALIDATION, scenario, number)
            for number in range(arguments.snapshots * (3 if scenario == "normal" else 1))
        ]
        for scenario in SCENARIOS
    }
    start, space = untrained_router(arguments.router), SPACES[arguments.router]
    low, high = np.array(list(space.values()), dtype=float).T

    def scaled(values: np.ndarray) -> np.ndarray:
        return np.where(low > 0, np.log(np.maximum(values, 1e-9)), values)

    def router_at(point: np.ndarray) -> object:
        values = scaled(low) + point * (scaled(high) - scaled(low))
        values[low > 0] = np.exp(values[low > 0])
        return dataclasses.replace(
            start,
            **{name: float(f"{value:.3g}") for name, value in zip(space, values, strict=True)},
        )

    first = scaled(np.array([getattr(start, name) for name in space], dtype=float))
    point = np.clip((first - scaled(low)) / (scaled(high) - scaled(low)), 0, 1)
    best = score(measure(steps, snapshots, router_at(point)))
    for number in range(arguments.rounds):
        for move in np.eye(len(space)) * FIRST_STEP * SHRINKING**number:
            for direction in (move, -move):
                before = point
                while (trial := np.clip(point + direction, 0, 1)).tolist() != point.tolist():
                    if (reached := score(measure(steps, snapshots, router_at(trial)))) >= best:
                        break
                    point, best = trial, reached
                if point is not before:
                    break
        print(f"Round {number + 1}: {best:.3f} by {router_at(point)}", flush=True)
    results = {}
    for name, router in (("Default", start), ("Found", router_at(point))):
        found = measure(steps, snapshots, router)
        results[name] = dataclasses.asdict(router) | {"score": score(found)}
        print(f"\n{name}: {router}\n{found.round(4)}\nScore {score(found):.3f}")
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
