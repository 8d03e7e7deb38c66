"""How the work grows with the satellites, the rollout workers, the ground and the flows."""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

from benchmarks import measuring
from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.worlds import training_world
from dtar.config.loading import load_config, with_values
from dtar.envs.domains.world import build_world
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.network.build import build_network
from dtar.network.traffic.cities import world_cities
from dtar.partition.tilings import blocks, squarest_bands
from dtar.routers.lineup import RouterMaker
from dtar.runs.folder import RunFolder
from dtar.stages.evaluating import _link_level

# Planes × satellites in each, at the default altitude.
SIZES = ((12, 24), (36, 44), (48, 60))
WORKERS = (0, 1, 2)
SECONDS_BETWEEN_LOOKS = 0.5
GROUND = {"places": 1_000, "gateways": 20, "flows": 2_000}
# Made-up sites lie about this far from a built-in city.
SCATTER_DEG = 2.0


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
        # RLlib's own timer of the sampling misses a wait for a worker between two iterations.
        unhindered = trainer.steps / len(trainer.history) / timers["learn"].mean
    return {"steps_per_second": rate, "sampling_share": max(1 - rate / unhindered, 0)}


def sites_file(path: Path, count: int, with_people: bool) -> Path:
    cities, rng = world_cities(), np.random.default_rng(0)
    near = np.arange(count) % len(cities)
    north, east = rng.normal(0, SCATTER_DEG, (2, count))
    sites = {
        "name": [f"Site {number}" for number in range(count)],
        "latitude": cities.latitude_deg[near] + north,
        "longitude": (cities.longitude_deg[near] + east + 180) % 360 - 180,
    } | ({"population": cities.population[near]} if with_people else {})
    pd.DataFrame(sites).to_csv(path, index=False)
    return path


def evaluate_links(keys: Sequence[str]) -> None:
    """Reads the ground, and makes the link level's tables of `dtar evaluate` on plain blocks."""
    network = build_network(load_config("broadband", keys))
    constellation, config = network.constellation, network.config
    assert config.partition.domains is not None
    bands = squarest_bands(constellation, config.partition.domains)
    links = link_world(Snapshots(network), blocks(constellation, config.partition.domains, bands))
    names = "flat", *config.evaluate.link_routers
    _link_level(links, RouterMaker(links).lineup({name: name for name in names}))


def ground_growth(snapshots: int, overrides: Sequence[str]) -> list[dict[str, Any]]:
    """Processor time and peak allocated memory, with each of GROUND ten times as large in turn."""
    rows: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as scratch:
        for counts in [GROUND, *(GROUND | {name: 10 * GROUND[name]} for name in GROUND)]:
            places = sites_file(Path(scratch, "places.csv"), counts["places"], True)
            gateways = sites_file(Path(scratch, "gateways.csv"), counts["gateways"], False)
            keys = [
                f"traffic.cities={places}",
                f"ground.gateways={gateways}",
                f"links.flows={counts['flows']}",
                "links.window_seconds=0",
                f"evaluate.snapshots={snapshots}",
                *overrides,
            ]
            if not rows:
                evaluate_links(keys)  # Compiling and imports do not count.
            seconds = measuring.seconds(partial(evaluate_links, keys), time.process_time)
            # In a pass of its own, since tracing is slow.
            tracemalloc.start()
            evaluate_links(keys)
            peak_mib = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            rows.append(counts | {"seconds": seconds, "peak_mib": peak_mib})
    table = pd.DataFrame(rows)
    table[["time_ratio", "memory_ratio"]] = table.iloc[:, -2:] / table.iloc[0, -2:]
    print("\nThe link level of `dtar evaluate` on `broadband`")
    print(table.round(2).to_string(index=False))
    return rows


def main() -> None:
    parser = measuring.parser(__doc__, rounds=1, rounds_are="a factor on the timed work")
    parser.add_argument("--watch", nargs="...", help="measure this `dtar` command instead")
    parser.add_argument("--ground", action="store_true", help="only places, gateways and flows")
    arguments = parser.parse_args()
    if arguments.watch:
        print(json.dumps(dict(zip(("seconds", "peak_gib"), watched(arguments.watch), strict=True))))
        return
    load_config(None, arguments.overrides)
    ground = ground_growth(arguments.rounds, arguments.overrides)
    if arguments.ground:
        measuring.finish({"ground": ground}, arguments.json)
        return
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
    measuring.finish(
        {"sizes": sizes, "workers": workers, "growth": growth, "ground": ground}, arguments.json
    )


if __name__ == "__main__":
    main()
