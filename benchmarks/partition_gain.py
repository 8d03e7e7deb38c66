"""What `summary-cost` serves on other partitions than plain blocks, in partitioned runs.

The runs are of one network, each with a seed of its own.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import gains, measuring
from dtar.arrays import IntArray
from dtar.envs.links.snapshots import Snapshots
from dtar.network.build import Network
from dtar.partition.problem import problem_of
from dtar.partition.references import metis_partition, uniform_partition
from dtar.runs.folder import RunFolder
from dtar.seeds import Stream

BLOCKS = "blocks"
OBJECTIVES = ["idtr", "imbalance", "cut"]


def best_searched(folder: RunFolder) -> IntArray | None:
    """The member of the front that got furthest in the pick, whether or not it won."""
    if not folder.has_table("candidates"):
        return None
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


def main() -> None:
    arguments = gains.runs_parser(__doc__).parse_args()
    tables = map(played, gains.one_for_each_seed(arguments.runs))
    table = pd.concat(tables).set_index(gains.WINDOW)
    is_blocks, results = table["partition"] == BLOCKS, {}
    for name, own in table[~is_blocks].groupby("partition", sort=False):
        results |= gains.show_gains(f"{name} over {BLOCKS}", own, table[is_blocks])
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
