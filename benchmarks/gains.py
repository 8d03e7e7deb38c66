"""Gains in the served share, paired on the evaluation windows of one run for each seed."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from dtar.results.standings import with_served
from dtar.results.statistics import ratio, ratio_difference
from dtar.runs.folder import RunFolder

WINDOW = ["seed", "scenario", "snapshot"]


def runs_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("runs", nargs="+", type=Path)
    parser.add_argument("--json", action="store_true", help="end with a line of JSON")
    return parser


def one_for_each_seed(runs: Sequence[Path]) -> list[Path]:
    by_seed: dict[int, Path] = {}
    for path in runs:
        if (seed := RunFolder.open(path).config.seed) in by_seed:
            raise SystemExit(f"{by_seed[seed]} and {path} both have seed {seed}. Leave one out.")
        by_seed[seed] = path
    return list(by_seed.values())


def show_gains(title: str, own: pd.DataFrame, other: pd.DataFrame) -> dict[str, Any]:
    """Prints and returns the gain in each scenario and in all, as its mean and 95% interval.

    Both tables have rows like those of `throughput.parquet`, indexed by `WINDOW`.
    """
    results = {}
    for scenario, rows in [*own.groupby("scenario", sort=False), ("all", own)]:
        ours, theirs = (
            (table["served_gbps"], with_served(table)["covered_gbps"])
            for table in (rows, other.loc[rows.index])
        )
        seeds, share = len(rows.index.unique("seed")), ratio(*ours).mean
        gain = ratio_difference(ours, theirs).scaled(100)
        print(
            f"{title:<32}{scenario:<8}seeds {seeds}  served {share:.2%}  "
            f"{gain.mean:+z.2f} points ({gain.low:+z.2f} to {gain.high:+z.2f})"
        )
        results[f"{title}, {scenario}"] = {
            "seeds": seeds,
            "served_share": share,
            "gain_points": gain,
        }
    return results
