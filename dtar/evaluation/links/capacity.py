"""How much load each router can take, and the curve of carried against offered load.

A sweep plays all the routers on a few snapshots, over a geometric grid of loads. Each router's
highest load within the loss is then bracketed and bisected on all the snapshots. So a loss that
falls again at a higher load is found, as long as the grid shows it.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.config.offered_load import standard_offered_gbps
from dtar.envs.links.outcome import KNOWLEDGE_COLUMNS
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.breakdown import shell_table
from dtar.evaluation.links.throughput import play_snapshots, throughput_rows
from dtar.results.statistics import ROUNDING
from dtar.routers.lineup import Lineup

SCENARIO = "normal"
# A load is a whole number of notches above or below the standard load. A notch is 2.2%.
NOTCHES_PER_DOUBLING = 32
GRID = NOTCHES_PER_DOUBLING // 2
HIGHEST_NOTCH = 7 * NOTCHES_PER_DOUBLING
CURVE_SNAPSHOTS = 4
# A router leaves the sweep once it has also lost this share of what it had to carry...
CLEAR_LOSS = 0.05
# ...but not below this notch, so that the curves can be compared.
CURVES_REACH = NOTCHES_PER_DOUBLING
# The ground is saturated when the share that it admits has fallen to this part of what it was.
SATURATED = 0.1

COARSE_LOADS = (0.125, 0.25, 0.5, 1, 2)
"""As multiples of the run's own load."""
COARSE_TIME = 0.04
"""The share of its usual time that `optimum` gets there. Its bound holds whenever it stops."""

Advance = Callable[[int], None]


class Limit(StrEnum):
    """What ended a router's search."""

    LOSS = "loss"
    NEVER_LOSES = "never loses"
    ALWAYS_LOSES = "always loses"
    NOTHING_ROUTED = "nothing routed"


class Capacities(NamedTuple):
    """The tables, under their names in the run folder."""

    capacity: pd.DataFrame
    capacity_curve: pd.DataFrame
    shell_capacity: pd.DataFrame | None


def coarse_curve(
    world: LinkWorld, lineup: Lineup, snapshots: int, advance: Advance
) -> pd.DataFrame:
    """Rows like those of `throughput.parquet`, at a few loads around the run's own."""
    lineup = replace(lineup, optimum_seconds=COARSE_TIME * lineup.optimum_seconds)
    rows, numbers = [], range(min(snapshots, CURVE_SNAPSHOTS))
    for load_gbps in world.snapshots.offered_gbps * np.array(COARSE_LOADS):
        for played in play_snapshots(
            world, lineup, numbers, scenarios=[SCENARIO], offered_gbps=float(load_gbps)
        ):
            rows += [{"load_gbps": load_gbps} | row for row in throughput_rows(played, lineup)]
        advance(1)
    return pd.DataFrame(rows)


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


class CapacitySearch:
    """Call `sweep`, then `refine`. No router plays a snapshot twice at one load."""

    def __init__(self, world: LinkWorld, lineup: Lineup, snapshots: int, loss: float) -> None:
        self._world, self._lineup, self._loss = world, lineup, loss
        self._snapshots, self._swept = snapshots, min(snapshots, CURVE_SNAPSHOTS)
        config, self._shell = world.snapshots.config, world.snapshots.network.constellation.shell
        self._standard_gbps = standard_offered_gbps(config, len(self._shell))
        narrowest_gbps = min(config.links.capacity_gbps, config.ground.capacity_gbps)
        self.grid = range(self._grid_below(narrowest_gbps), HIGHEST_NOTCH + 1, GRID)
        # At this load nothing can fill, even if one step has the whole day's demand.
        self._least = self._grid_below(narrowest_gbps / config.routing.steps)
        self._rows: dict[tuple[str, int], list[dict[str, Any]]] = {}
        self._shell_rows: dict[tuple[str, int], list[pd.DataFrame]] = {}
        self._curves: dict[str, list[int]] = {name: [] for name in lineup.names}
        self._all_lost = False

    def sweep(self, advance: Advance) -> None:
        """`advance` is told of each load of `grid`."""
        playing, most_admitted = list(self._lineup.names), 0.0
        for notch in self.grid:
            self._play(playing, notch, self._swept)
            advance(1)
            total = self._table(playing[0], notch, self._swept).sum(numeric_only=True)
            admitted = 1 - total["ground_blocked_gbps"] / (total["offered_gbps"] or 1)
            most_admitted = max(most_admitted, admitted)
            for name in playing:
                self._curves[name].append(notch)
            clear = self._loss + CLEAR_LOSS * (1 - self._loss)
            playing = [
                name
                for name in playing
                if notch < CURVES_REACH or not self._lost(name, notch, self._swept) > clear
            ]
            if not playing or admitted <= SATURATED * most_admitted:
                break
        self._all_lost = not playing

    def refine(self, advance: Advance) -> Capacities:
        """`advance` is told of each router."""
        found: dict[str, tuple[int | None, Limit]] = {}
        for name in sorted(self._lineup.names, key=self._is_bound):
            found[name] = self._search(name, [notch for notch, _ in found.values()])
            advance(1)
        shells = [
            table
            for name, (notch, _) in found.items()
            if notch is not None
            for table in self._shell_rows.get((name, notch), [])
        ]
        curve = [
            self._table(name, notch, self._swept)
            for name, notches in self._curves.items()
            for notch in notches
        ]
        return Capacities(
            pd.DataFrame([self._result(name, *found[name]) for name in self._lineup.names]),
            pd.concat(curve, ignore_index=True),
            pd.concat(shells, ignore_index=True) if shells else None,
        )

    def _search(self, name: str, others: list[int | None]) -> tuple[int | None, Limit]:
        def passes(notch: int) -> bool:
            self._play([name], notch, self._snapshots)
            lost = self._lost(name, notch, self._snapshots)
            return notch < max(routed) if np.isnan(lost) else lost <= self._loss + ROUNDING

        if not (routed := self._routed_notches()):
            return None, Limit.NOTHING_ROUTED
        least, most = self._least, HIGHEST_NOTCH if self._all_lost else max(routed)
        if self._is_bound(name):
            # The bound holds wherever a router does.
            least = max((notch for notch in others if notch is not None), default=least)
        notch = highest_passing(passes, self._guess(name), least, most)
        if notch is None:
            return None, Limit.ALWAYS_LOSES
        return notch, Limit.NEVER_LOSES if notch == most else Limit.LOSS

    def _routed_notches(self) -> list[int]:
        """Those of the sweep at which any traffic reached a link."""
        name = max(self._curves, key=lambda name: len(self._curves[name]))
        return [at for at in self._curves[name] if not np.isnan(self._lost(name, at, self._swept))]

    def _guess(self, name: str) -> int:
        """Where the sweep's loss crosses the limit for the last time."""
        notches = self._curves[name]
        lost = [self._lost(name, notch, self._swept) for notch in notches]
        last = max((at for at, share in enumerate(lost) if share <= self._loss), default=0)
        if last + 1 == len(lost) or not lost[last + 1] > self._loss:
            return notches[last]
        ends = slice(last, last + 2)
        # Past its onset, a loss grows about as the square of the excess load.
        return round(np.interp(self._loss**0.5, np.sqrt(np.nan_to_num(lost[ends])), notches[ends]))

    def _result(self, name: str, notch: int | None, limit: Limit) -> dict[str, Any]:
        columns = ("offered_gbps", "ground_blocked_share", "lost_share", "path_delay_ms")
        row = {"router": name} | dict.fromkeys(columns, np.nan) | {"limit": str(limit)}
        row |= dict.fromkeys(KNOWLEDGE_COLUMNS, np.nan)
        if notch is None:
            return row
        rows = self._table(name, notch, self._snapshots)
        total = rows.sum(numeric_only=True)
        delay = (rows["path_delay_ms"] * rows["carried_gbps"]).sum(min_count=1)
        routed = rows["routed_gbps"]
        for column in KNOWLEDGE_COLUMNS:
            row[column] = (rows[column] * routed).sum(min_count=1) / (routed.sum() or np.nan)
        return row | {
            "offered_gbps": self._gbps(notch),
            "ground_blocked_share": total["ground_blocked_gbps"] / (total["offered_gbps"] or 1),
            "lost_share": self._lost(name, notch, self._snapshots),
            "path_delay_ms": delay / (total["carried_gbps"] or np.nan),
        }

    def _play(self, names: Iterable[str], notch: int, snapshots: int) -> None:
        """The routers must all have played the same snapshots at this load so far."""
        lineup, load_gbps = self._lineup.only(names), self._gbps(notch)
        numbers = range(len(self._rows.get((lineup.names[0], notch), [])), snapshots)
        for played in play_snapshots(
            self._world, lineup, numbers, scenarios=[SCENARIO], offered_gbps=load_gbps
        ):
            for row in throughput_rows(played, lineup):
                rows = self._rows.setdefault((row["router"], notch), [])
                rows.append({"load_gbps": load_gbps} | row)
            if self._shell.any() and played.outcomes:
                for name, table in shell_table(played, self._shell).groupby("router"):
                    self._shell_rows.setdefault((name, notch), []).append(table)

    def _table(self, name: str, notch: int, snapshots: int) -> pd.DataFrame:
        return pd.DataFrame(self._rows[name, notch][:snapshots])

    def _lost(self, name: str, notch: int, snapshots: int) -> float:
        """The share of the routed traffic, or NaN without any."""
        rows = self._rows[name, notch][:snapshots]
        routed_gbps = sum(row["routed_gbps"] for row in rows) or np.nan
        return max(1 - sum(row["carried_gbps"] for row in rows) / routed_gbps, 0)

    def _is_bound(self, name: str) -> bool:
        return name not in self._lineup.routers

    def _gbps(self, notch: int) -> float:
        """Rounded, so that the printed figure can be given to `traffic.offered_gbps`."""
        return float(f"{self._standard_gbps * 2 ** (notch / NOTCHES_PER_DOUBLING):.3g}")

    def _grid_below(self, load_gbps: float) -> int:
        notch = NOTCHES_PER_DOUBLING * math.log2(load_gbps / self._standard_gbps)
        return GRID * math.floor(notch / GRID)
