"""Runs the `dtar` command as a user would."""

import json
import subprocess
import sys

from dtar.config.levels import paper_world

# The preset, for tests that give keys alone.
CITY_PAIRS = tuple(f"{key}={json.dumps(value)}" for key, value in paper_world().items())

# 48 satellites in 6 domains, for a fifth of a day: every stage in seconds.
SMALL = (
    *CITY_PAIRS,
    "train.level=domains",
    "constellation.planes=6",
    "constellation.per_plane=8",
    "constellation.altitude_km=3000",
    "constellation.inclination_deg=60",
    "partition.domains=6",
    "partition.population=12",
    "partition.generations=5",
    "routing.steps=30",
    "train.steps=4000",
    "train.batch=512",
    "train.minibatch=128",
    "train.envs=16",
    "evaluate.episodes=4",
)
# The same at link level, with so much load that `summary-cost` loses some.
SMALL_LINKS = (
    *SMALL,
    "train.level=links",
    "train.envs=256",
    "links.flows=300",
    "traffic.offered_gbps=2500",
    "ground.capacity_gbps=400",
)
# The defaults' world, small and brief, with so much load that `summary-cost` loses some.
SMALL_WINDOWS = (
    *(setting for setting in SMALL if setting not in CITY_PAIRS),
    "train.level=links",
    "train.envs=256",
    "links.flows=300",
    "links.window_seconds=120",
    "links.warm_up_seconds=60",
    "links.tick_seconds=30",
    "links.report_seconds=50",
    "ground.min_elevation_deg=15",
    "traffic.offered_gbps=900",
    "partition.pick_episodes=1",
    "evaluate.snapshots=2",
)
# Two shells of 48 and 30 satellites. The second covers only the tropics.
FLEET = (
    "constellation.shells=[{planes: 6, per_plane: 8, altitude_km: 3000, inclination_deg: 60},"
    " {planes: 3, per_plane: 10, altitude_km: 2000, inclination_deg: 10}]",
    "partition.domains=10",
)
DTAR = (sys.executable, "-m", "dtar")


def settings(*overrides):
    return [word for override in overrides for word in ("--set", override)]


def dtar(*arguments, expect=0, **options):
    command = [*DTAR, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
