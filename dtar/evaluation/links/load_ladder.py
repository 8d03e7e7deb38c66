"""The loads that a search for capacity tries, and what the routers made of each."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from dtar.config.offered_load import narrowest_capacity_gbps
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.breakdown import shell_table
from dtar.evaluation.links.throughput import Played, play_snapshots, throughput_rows
from dtar.results.statistics import ROUNDING
from dtar.routers.lineup import Lineup

SCENARIO = "normal"
# A load is a whole number of notches above or below the standard load. A notch is 2.2%.
NOTCHES_PER_DOUBLING = 32
GRID = NOTCHES_PER_DOUBLING // 2
HIGHEST_NOTCH = 7 * NOTCHES_PER_DOUBLING

Loss = Callable[[str, int, int], float]
"""A router's lost share at a notch, on so many snapshots. NaN where it had nothing to lose."""


class LoadLadder:
    """No router plays a snapshot twice at one load."""

    def __init__(self, world: LinkWorld, lineup: Lineup) -> None:
        self.world, self.lineup, network = world, lineup, world.snapshots.network
        self._shell = network.constellation.shell
        narrowest_gbps = narrowest_capacity_gbps(world.config, network.gateway_capacities_gbps)
        self.grid = range(self._grid_below(narrowest_gbps), HIGHEST_NOTCH + 1, GRID)
        self.least = self._grid_below(narrowest_gbps / world.config.routing.steps)
        """At this notch nothing can fill, even if one step has the whole day's demand."""
        self._rows: dict[tuple[str, int], list[dict[str, Any]]] = {}
        self.shell_rows: dict[tuple[str, int], list[pd.DataFrame]] = {}

    def gbps(self, notch: int) -> float:
        """Rounded, so that the printed figure can be given to `traffic.offered_gbps`."""
        standard_gbps = self.world.snapshots.standard_gbps
        return float(f"{standard_gbps * 2 ** (notch / NOTCHES_PER_DOUBLING):.3g}")

    def played(self, lineup: Lineup, notch: int, numbers: range) -> Iterator[Played]:
        """Afresh, for a caller that needs more than the rows."""
        load_gbps = self.gbps(notch)
        return play_snapshots(
            self.world, lineup, numbers, scenarios=[SCENARIO], offered_gbps=load_gbps
        )

    def play(self, names: Iterable[str], notch: int, snapshots: int) -> None:
        """The routers must all have played the same snapshots at this load so far."""
        lineup = self.lineup.only(names)
        numbers = range(len(self._rows.get((lineup.names[0], notch), [])), snapshots)
        for played in self.played(lineup, notch, numbers):
            for row in throughput_rows(played, lineup):
                rows = self._rows.setdefault((row["router"], notch), [])
                rows.append({"load_gbps": self.gbps(notch)} | row)
            if self._shell.any() and played.courses:
                for name, table in shell_table(played, self._shell).groupby("router"):
                    self.shell_rows.setdefault((name, notch), []).append(table)

    def table(self, name: str, notch: int, snapshots: int) -> pd.DataFrame:
        return pd.DataFrame(self._played_rows(name, notch, snapshots))

    def unserved(self, name: str, notch: int, snapshots: int) -> float:
        """The `Loss` of the covered demand."""
        return unserved_share(self._played_rows(name, notch, snapshots))

    def uncarried(self, name: str, notch: int, snapshots: int) -> float:
        """The `Loss` of the routed traffic."""
        rows = self._played_rows(name, notch, snapshots)
        routed_gbps = sum(row["routed_gbps"] for row in rows) or np.nan
        return max(1 - sum(row["carried_gbps"] for row in rows) / routed_gbps, 0)

    def sellable(
        self, name: str, loss: float, snapshots: int, guess: int, least: int | None = None
    ) -> int | None:
        """The highest notch at which no more than `loss` is unserved. None if there is none."""

        def passes(notch: int) -> bool:
            return self.unserved(name, notch, snapshots) <= loss + ROUNDING

        return highest_passing(passes, guess, self.least if least is None else least, HIGHEST_NOTCH)

    def _played_rows(self, name: str, notch: int, snapshots: int) -> list[dict[str, Any]]:
        self.play([name], notch, snapshots)
        return self._rows[name, notch][:snapshots]

    def _grid_below(self, load_gbps: float) -> int:
        notch = NOTCHES_PER_DOUBLING * math.log2(load_gbps / self.world.snapshots.standard_gbps)
        return GRID * math.floor(min(notch, 0) / GRID)


def unserved_share(rows: Iterable[dict[str, Any]]) -> float:
    """Of rows like `throughput.parquet`'s. NaN where nothing is covered."""
    sums = [(row["served_gbps"], row["offered_gbps"] - row["uncovered_gbps"]) for row in rows]
    served_gbps, covered_gbps = np.sum(sums, axis=0)
    return max(1 - served_gbps / (covered_gbps or np.nan), 0)


def highest_passing(passes: Callable[[int], bool], guess: int, least: int, most: int) -> int | None:
    """A number that passes while the next does not, near `guess`.

    It is `most` if that passes, and None if the search comes down to `least` and that fails.
    """
    low: int | None = None
    high: int | None = None
    at, stride = min(max(guess, least), most), GRID // 4
    while low is None or high is None:
        low, high = (at, high) if passes(at) else (low, at)
        if low == most or high == least:
            return low
        at = min(at + stride, most) if high is None else max(at - stride, least)
        stride *= 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low
