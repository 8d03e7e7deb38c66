"""Trains the policy behind `--policy pretrained`, on many constellations and partitions.

None of them is a preset or a real fleet, so that those can show whether it transfers.
"""

import argparse
from pathlib import Path

import numpy as np

from dtar.cluster.session.startup import ray_session
from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.training import TrainingLinks
from dtar.network.build import build_network
from dtar.network.graph.domains import DomainGraph
from dtar.partition.problem import problem_of
from dtar.partition.references import metis_partition, uniform_partition
from dtar.progress import progress

# Planes, satellites in each, altitude in km, inclination, pattern, and satellites in a domain.
SHELLS = [
    (6, 12, 1100, 87, "star", 12),
    (8, 10, 2000, 55, "delta", 10),
    (7, 16, 1000, 85, "star", 16),
    (12, 12, 1300, 52, "delta", 12),
    (9, 20, 1400, 80, "delta", 20),
    (14, 16, 900, 60, "delta", 14),
    (10, 28, 1500, 88, "delta", 14),
    (10, 26, 1200, 89, "star", 20),
    (16, 20, 1350, 86, "delta", 16),
    (20, 18, 800, 45, "delta", 30),
    (11, 40, 1100, 88, "star", 24),
    (24, 22, 700, 70, "delta", 33),
    (14, 44, 1250, 86, "star", 34),
    (40, 18, 600, 50, "delta", 24),
    (30, 30, 650, 43, "delta", 50),
    (60, 21, 520, 55, "delta", 70),
]
# Shell after shell takes the next of each, for its snapshots between cities and for its windows.
CITY_PAIRS = [
    [],
    ["ground.min_elevation_deg=20"],
    ["traffic.distance_scale_km=7000"],
    ["ground.capacity_gbps=120"],
    ["links.polar_cutoff_deg=75", "ground.capacity_gbps=300"],
]
BROADBAND = [
    [],
    ["ground.gateway_countries=BR,DE,ZA,IN,JP,MX", "links.widenings=0"],
    ["ground.min_elevation_deg=15", "ground.gateway_gbps=40"],
    ["links.widenings=0"],
    ["ground.gateway_countries=US,CL,GB,NG,SG,AU", "traffic.gateway_share=0.95"],
    ["ground.feeder_gbps=20", "links.widenings=1", "links.report_seconds=60"],
    ["traffic.gateway_share=0.5", "links.window_seconds=0"],
]
# Fewer, longer steps cover the day, and each needs its geometry only once.
DAY = ["routing.steps=41", "routing.step_seconds=2100"]
LOADS = (0.5, 1.6)
REPORTS = (1, 2, 2, 2, 4, 8)


def link_worlds(seed: int) -> list[TrainingLinks]:
    """Each shell in both worlds, under plain blocks and the uneven domains that METIS gives."""
    made = []
    for number, (planes, per_plane, altitude_km, inclination_deg, pattern, size) in enumerate(
        SHELLS
    ):
        walker = (
            f"constellation={{planes: {planes}, per_plane: {per_plane}, pattern: {pattern}, "
            f"altitude_km: {altitude_km}, inclination_deg: {inclination_deg}}}"
        )
        domains = f"partition.domains={round(planes * per_plane / size)}"
        for preset, variations in ("city-pairs", CITY_PAIRS), ("broadband", BROADBAND):
            keys = [walker, domains, *DAY, *variations[number % len(variations)], f"seed={seed}"]
            network = build_network(load_config(preset, keys))
            problem, snapshots = problem_of(network), Snapshots(network)
            blocks = uniform_partition(network.constellation, problem)
            for labels in blocks, metis_partition(problem, seed):
                if labels is not None:
                    graph = DomainGraph(labels.astype(np.int64), snapshots.links)
                    made.append(
                        TrainingLinks(snapshots, graph, network.config.reward, LOADS, REPORTS)
                    )
    return made


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder for the policy")
    parser.add_argument("--set", action="append", default=[], dest="overrides", metavar="KEY=VALUE")
    arguments = parser.parse_args()
    budget = [
        "train.steps=6000000",
        "train.batch=24000",
        "train.minibatch=12000",
        "train.envs=2048",
    ]
    config = load_config(None, [*budget, *arguments.overrides])
    worlds = link_worlds(config.seed)
    with ray_session(None, None, config.train):
        from dtar.cluster.training.trainer import Trainer
        from dtar.models.storage import save_policy

        with (
            progress("Training", config.train.steps, "steps") as advance,
            Trainer(worlds, config) as trainer,
        ):
            while (before := trainer.steps) < config.train.steps:
                advance(int(trainer.iterate()["steps"]) - before)
            save_policy(trainer.policy, arguments.out, trainer.steps)


if __name__ == "__main__":
    main()
