"""What `summary-cost` serves on the default partition, against plain blocks."""

from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import measuring
from dtar.arrays import IntArray
from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.network.build import build_network
from dtar.partition.offspring import InProcess
from dtar.partition.problem import problem_of
from dtar.partition.references import uniform_partition
from dtar.results.statistics import paired_difference
from dtar.seeds import Stream
from dtar.stages.partitioning import Choice, Partitioning

BLOCKS, DEFAULT, SEARCHED = "blocks", "default", "the search's best"


def best_searched(choice: Choice) -> IntArray | None:
    """The member of the front that got furthest in the pick, whether or not it won."""
    if choice.candidates is None or not (own := choice.candidates["origin"] == "search").any():
        return None
    best = choice.candidates[own].sort_values(["round", "served_share"]).iloc[-1]
    scores = best[["idtr", "imbalance", "cut"]].to_numpy(float)
    return choice.front.labels[(choice.front.scores == scores).all(axis=1).argmax()]


def figures(rows: pd.DataFrame, on_blocks: pd.DataFrame) -> dict[str, Any]:
    """The gain is in points of the served share, as its mean and its 95% interval."""
    gain = paired_difference(rows["served_gbps"], on_blocks["served_gbps"])
    points = [100 * gbps / measuring.covered_gbps(rows).mean() for gbps in gain]
    return measuring.share_and_stretch(rows) | {"gain_points": points}


def compare(case: str, overrides: list[str], count: int) -> dict[str, Any]:
    network = build_network(load_config(None, overrides))
    choice, snapshots = Partitioning(network).choose(InProcess()), Snapshots(network)
    partitions = {
        BLOCKS: uniform_partition(network.constellation, problem_of(network)),
        DEFAULT: choice.chosen.labels,
        SEARCHED: best_searched(choice),
    }
    tables = {
        name: measuring.summary_cost_rows(snapshots, labels, Stream.EVALUATION, count)
        for name, labels in partitions.items()
        if labels is not None
    }
    print(f"\n{case}: {network.config.partition.domains} domains, origin {choice.chosen.origin}")
    results: dict[str, Any] = {"origin": choice.chosen.origin}
    for name, table in tables.items():
        for scenario, rows in [*table.groupby("scenario", sort=False), ("all", table)]:
            found = figures(rows, tables[BLOCKS].loc[rows.index])
            results.setdefault(name, {})[scenario] = found
            gain = "{:+.2f} points ({:+.2f} to {:+.2f})".format(*found["gain_points"])
            print(
                f"  {name:<19}{scenario:<8}served {found['served_share']:.2%}  "
                f"stretch {found['stretch']:.3f}  {'' if name == BLOCKS else gain}",
                flush=True,
            )
    return results


def main() -> None:
    parser = measuring.parser(__doc__, rounds=3, rounds_are="seeds")
    parser.add_argument("elements", nargs="*", type=Path, help="orbit files to compare on too")
    parser.add_argument("--snapshots", type=int, default=12, help="windows of each scenario")
    arguments = parser.parse_args()
    cases = {f"seed {seed}": f"seed={seed}" for seed in range(arguments.rounds)}
    cases |= {"frozen": "traffic.motion=frozen", "star": "constellation.pattern=star"}
    cases |= {path.name: f"constellation.elements={path}" for path in arguments.elements}
    results = {
        case: compare(case, [*arguments.overrides, setting], arguments.snapshots)
        for case, setting in cases.items()
    }
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
