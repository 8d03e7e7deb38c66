"""How partitioning and training grow with the constellation, and with the rollout workers."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from benchmarks import measuring
from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.worlds import training_world
from dtar.config.loading import load_config, with_values
from dtar.envs.domains.world import build_world
from dtar.runs.folder import RunFolder

# Planes × satellites in each, at the default altitude.
SIZES = ((12, 24), (36, 44), (48, 60))
WORKERS = (0, 1, 2)
SECONDS_BETWEEN_LOOKS = 0.5


def watched(arguments: Sequence[str]) -> tuple[float, float]:
    """The seconds of a `dtar` command, and the peak GiB of all its processes, Ray's included."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, "-m", "dtar", *arguments], stdout=sys.stderr) as command:
        while True:
            peak = max(peak, _proportional_bytes(command))
            try:
                command.wait(SECONDS_BETWEEN_LOOKS)
                break
            except (psutil.TimeoutExpired, subprocess.TimeoutExpired):
                continue
    if command.returncode:
        raise SystemExit(command.returncode)
    return time.perf_counter() - started, peak / 2**30


def _proportional_bytes(command: psutil.Process) -> int:
    """Pages that several processes share are counted once."""
    total = 0
    for process in [command, *command.children(recursive=True)]:
        try:
            total += process.memory_full_info().pss
        except psutil.Error:
            continue
    return total


def training_rate(run: Path, workers: int, iterations: int) -> dict[str, float]:
    from benchmarks.training import steady_rate
    from dtar.cluster.training.trainer import Trainer

    folder = RunFolder.open(run)
    config = with_values(folder.config, {"train.workers": workers})
    network = folder.network()
    world = training_world(network, build_world(network, folder.labels()))
    with Trainer(world, config) as trainer:
        trainer.iterate()
        rate, timers = steady_rate(trainer, iterations), trainer.algorithm._timers
        waiting, learning = timers["sample"].mean, timers["learn"].mean
    return {"steps_per_second": rate, "sampling_share": waiting / (waiting + learning)}


def main() -> None:
    parser = measuring.parser(__doc__, rounds=1, rounds_are="a factor on the timed iterations")
    parser.add_argument("--watch", nargs="...", help="measure this `dtar` command instead")
    arguments = parser.parse_args()
    if arguments.watch:
        print(json.dumps(dict(zip(("seconds", "peak_gib"), watched(arguments.watch), strict=True))))
        return
    load_config(None, arguments.overrides)
    sizes: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as scratch:
        runs = [Path(scratch) / str(planes * per_plane) for planes, per_plane in SIZES]
        for run, (planes, per_plane) in zip(runs, SIZES, strict=True):
            keys = [f"constellation.planes={planes}", f"constellation.per_plane={per_plane}"]
            settings = [f"--set={key}" for key in [*keys, *arguments.overrides]]
            seconds, peak_gib = watched(["partition", *settings, "--out", str(run)])
            sizes.append({"satellites": int(run.name), "seconds": seconds, "peak_gib": peak_gib})
        with ray_session(None, None):
            workers = [
                {"workers": count} | training_rate(runs[0], count, 15 * arguments.rounds)
                for count in WORKERS
                if count <= (os.cpu_count() or 1)
            ]
            for size, run in zip(sizes, runs, strict=True):
                size |= training_rate(run, 0, 2 * arguments.rounds)
    print("`dtar partition` from start to end, and training in one process")
    print(pd.DataFrame(sizes).round(2).to_string(index=False))
    print("\nTraining on the smallest. With workers, the share is the time spent waiting for them.")
    print(pd.DataFrame(workers).round(2).to_string(index=False))
    growth = sizes[-1]["seconds"] / sizes[0]["seconds"]
    measuring.finish({"sizes": sizes, "workers": workers, "growth": growth}, arguments.json)


if __name__ == "__main__":
    main()
