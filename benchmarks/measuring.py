"""What the benchmarks share: alternating rounds, medians with their spread, and the output."""

import argparse
import json
import os
import platform
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dtar.arrays import IntArray
from dtar.envs.domains.world import World, build_world
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.network.build import Network
from dtar.partition.offspring import InProcess
from dtar.seeds import Stream

if TYPE_CHECKING:
    import pandas as pd


def parser(
    description: str | None, rounds: int, rounds_are: str = "turns of each contender"
) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--json", action="store_true", help="end with a line of JSON")
    arguments.add_argument("--rounds", type=int, default=rounds, help=rounds_are)
    arguments.add_argument(
        "--set", action="append", default=[], dest="overrides", metavar="KEY=VALUE"
    )
    return arguments


def searched_world(network: Network) -> World:
    """The world of the partition that a default run would choose."""
    from dtar.stages.partitioning import Partitioning

    return build_world(network, Partitioning(network).choose(InProcess()).chosen.labels)


def summary_cost_rows(
    snapshots: Snapshots, labels: IntArray, stream: Stream, count: int
) -> "pd.DataFrame":
    """Rows like those of `throughput.parquet`, for `count` episodes of each scenario."""
    from dtar.evaluation.links.throughput import throughput_table
    from dtar.routers.lineup import RouterMaker

    links = link_world(snapshots, labels)
    lineup = RouterMaker(links).lineup({"summary-cost": "summary-cost"})
    return throughput_table(links, lineup, range(count), stream)


def share_and_stretch(rows: "pd.DataFrame") -> dict[str, float]:
    """Over all of `rows`, which are like those of `throughput.parquet`."""
    from dtar.results.standings import with_served

    delay = rows["carried_gbps"] * rows["path_delay_ms"]
    return {
        "served_share": float(rows["served_gbps"].sum() / with_served(rows)["covered_gbps"].sum()),
        "stretch": float(delay.sum() / (delay / rows["stretch"]).sum()),
    }


def alternate(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, list[float]]:
    """Each contender's figure in each round. Taking turns spreads any drift over all of them."""
    figures: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            figures[name].append(measure())
    return figures


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    started = clock()
    work()
    return clock() - started


def summary(figures: Sequence[float]) -> dict[str, float]:
    return {"median": statistics.median(figures), "low": min(figures), "high": max(figures)}


def show(title: str, figures: Mapping[str, Sequence[float]], decimals: int = 0) -> dict[str, Any]:
    """Prints and returns the median and range of each contender."""
    summaries = {name: summary(values) for name, values in figures.items()}
    print(f"\n{title}")
    for name, found in summaries.items():
        median, low, high = (f"{value:,.{decimals}f}" for value in found.values())
        print(f"  {name:<44}{median:>10}  ({low} to {high})", flush=True)
    return summaries


def ratio(more: Sequence[float], less: Sequence[float]) -> float:
    return statistics.median(more) / statistics.median(less)


def finish(results: Mapping[str, Any], as_json: bool) -> None:
    print(f"\nOn {hardware()}.")
    if as_json:
        print(json.dumps({**results, "hardware": hardware()}))


def hardware() -> str:
    model, description = platform.machine(), Path("/proc/cpuinfo")
    for line in description.read_text().splitlines() if description.exists() else ():
        if line.startswith("model name"):
            model = line.partition(":")[2].strip()
    return f"{os.cpu_count()} cores of {model}"
