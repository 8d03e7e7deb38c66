"""The partition of each shell of a fleet, for the terminal and the report."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import IntArray
from dtar.network.orbits.constellation import Constellation
from dtar.report.partition_pick import origin_in_words
from dtar.results.metrics import UNKNOWN
from dtar.runs.folder import RunFolder


class ShellPartition(NamedTuple):
    """Its figures are text, on the shell's own traffic."""

    title: str
    sizes: IntArray
    """The satellites of each of its domains."""
    idtr: str
    imbalance: str
    cut: str
    origin: str


def shell_titles(constellation: Constellation) -> list[str]:
    return [f"Shell {number}, {shell}" for number, shell in enumerate(constellation.shells)]


def shell_partitions(folder: RunFolder, constellation: Constellation) -> list[ShellPartition]:
    """One for each shell of a fleet, and none for a single shell."""
    if len(constellation.shells) == 1:
        return []
    front = folder.table("shell_front")
    chosen = front[front["chosen"]].drop_duplicates("shell").to_dict("records")
    return [
        ShellPartition(
            title=title,
            sizes=np.bincount(row["domains"]),
            idtr=UNKNOWN if np.isnan(row["idtr"]) else f"{row['idtr']:.1%}",
            imbalance=UNKNOWN if np.isnan(row["imbalance"]) else f"{row['imbalance']:.2f}",
            cut=f"{row['cut']:,}",
            origin=origin_in_words(row["origin"]),
        )
        for title, row in zip(shell_titles(constellation), chosen, strict=True)
    ]
