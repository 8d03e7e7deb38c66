"""What `summary-cost` serves on other partitions than plain blocks, in partitioned runs.

The runs are of one network, each with a seed of its own.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import measuring
from dtar.arrays import IntArray
from dtar.envs.links.snapshots import Snapshots
from dtar.network.build import Network
from dtar.partition.problem import problem_of
from dtar.partition.references import metis_partition, uniform_partition
from dtar.results.statistics import ratio, ratio_difference
from dtar.runs.folder import RunFolder
from dtar.seeds import Stream

BLOCKS = "blocks"
OBJECTIVES = ["idtr", "imbalance", "cut"]


def best_searched(folder: RunFolder) -> IntArray | None:
    """The member of the front that got furthest in the pick, whether or not it won."""
    own = folder.table("candidates").query("origin == 'search'")
    if own.empty:
        return None
    best = own.sort_values(["round", "served_share"]).tail(1)
    return np.array(folder.table("front").merge(best[OBJECTIVES])["domains"].iloc[0])


def partitions_of(folder: RunFolder, network: Network) -> dict[str, IntArray]:
    problem = problem_of(network)
    found = {
        BLOCKS: uniform_partition(network.constellation, problem),
        "METIS": metis_partition(problem, network.config.seed),
        "the search's best": best_searched(folder),
        "the pick": folder.labels(),
    }
    return {name: labels.astype(np.int64) for name, labels in found.items() if labels is not None}


def played(path: Path) -> pd.DataFrame:
    """Each partition's rows on the run's own evaluation windows."""
    folder = RunFolder.open(path)
    network = folder.network()
    snapshots, count = Snapshots(network), network.config.evaluate.snapshot_count
    tables, known = [], {}
    for name, labels in partitions_of(folder, network).items():
        if (key := labels.tobytes()) not in known:
            known[key] = measuring.summary_cost_rows(snapshots, labels, Stream.EVALUATION, count)
        tables.append(known[key].assign(partition=name, seed=network.config.seed))
    return pd.concat(tables)


def figures(rows: pd.DataFrame, on_blocks: pd.DataFrame) -> dict[str, Any]:
    """The gain is in points of the served share, as its mean and its 95% interval."""
    own, blocks = (
        (table["served_gbps"], measuring.covered_gbps(table))
        for table in (rows, on_blocks.loc[rows.index])
    )
    return {
        "seeds": len(rows.index.unique("seed")),
        "served_share": ratio(*own).mean,
        "gain_points": ratio_difference(own, blocks).scaled(100),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("--json", action="store_true", help="end with a line of JSON")
    arguments = parser.parse_args()
    table = pd.concat(map(played, arguments.runs)).set_index(["seed", "scenario", "snapshot"])
    on_blocks, results = table[table["partition"] == BLOCKS], {}
    for name, own in table.groupby("partition", sort=False):
        for scenario, rows in [*own.groupby("scenario", sort=False), ("all", own)]:
            results[f"{name}, {scenario}"] = found = figures(rows, on_blocks)
            gain = "{:+.2f} points ({:+.2f} to {:+.2f})".format(*found["gain_points"])
            print(
                f"{name:<19}{scenario:<8}seeds {found['seeds']}  "
                f"served {found['served_share']:.2%}  {'' if name == BLOCKS else gain}"
            )
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
