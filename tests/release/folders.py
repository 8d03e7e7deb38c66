"""The commands with which release 03bc5d7 made the folders in `stored/`."""

from pathlib import Path

from tests.support.commands import settings

STORED = Path(__file__).parent / "stored"

# 24 satellites in 6 domains. No key here belongs to the domain level alone, so a command with
# these gets whatever the defaults of its day are.
TINY = settings(
    "constellation={planes: 4, per_plane: 6, altitude_km: 8000, inclination_deg: 55}",
    "traffic.cities=cities.csv",
    "partition={domains: 6, population: 8, generations: 12, pick_candidates: 2}",
    "routing.steps=8",
    "agent={hidden: 8, heads: 2, embedding: 4}",
    "train={steps: 1024, workers: 0, envs: 8, batch: 256, minibatch: 128, checkpoint_seconds: 0}",
    "evaluate.episodes=2",
)
SHORT_SEARCH = settings("tune={episodes: 2, rungs: 2, reduction: 2}")
SHORT_REPRODUCTION = settings(
    "reproduce={seeds: [0], variants: [default], baselines: [elb], bound_episodes: 0}"
)

# Each ran with `--out NAME`, in a folder that held `cities.csv`.
COMMANDS = {
    "default": ["run", "default", *TINY],
    "paper": ["run", "paper", *TINY],
    "late": ["run", "late", *TINY],
    "killed-in-partitioning": ["run", "default", *TINY],
    "killed-in-training": ["run", *TINY],
    "search": ["tune", "--trials", "2", *TINY, *SHORT_SEARCH],
    "reproduction": ["reproduce", *TINY, *SHORT_REPRODUCTION],
    # And then `dtar evaluate pretrained --policy pretrained`.
    "pretrained": ["partition", *TINY],
}
# `kill -9` came as soon as this file was there.
KILLED_AT = {
    "killed-in-partitioning": "checkpoints/partition.npz",
    "killed-in-training": "checkpoints/training.pt",
}
