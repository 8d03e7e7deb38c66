"""How much load each router can sell, what limits it, and the curve of served against offered load.

A sweep plays all the routers on a few snapshots, over a geometric grid of loads. Each router's
highest load within the loss is then bracketed and bisected on all the snapshots. So a loss that
falls again at a higher load is found, as long as the grid shows it.
"""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.envs.links.course import KNOWLEDGE_COLUMNS
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.ground_tables import GroundTables
from dtar.evaluation.links.load_ladder import (
    HIGHEST_NOTCH,
    NOTCHES_PER_DOUBLING,
    LoadLadder,
    Loss,
    highest_passing,
)
from dtar.results.statistics import ROUNDING
from dtar.routers.lineup import Lineup

CURVE_SNAPSHOTS = 4
# A router leaves the sweep once it has also lost this share of what it had to carry...
CLEAR_LOSS = 0.05
# ...but not below this notch, so that the curves can be compared.
CURVES_REACH = NOTCHES_PER_DOUBLING
# The ground is saturated when the share that it admits has fallen to this part of what it was.
SATURATED = 0.1

Advance = Callable[[int], None]


class Limit(StrEnum):
    """What ended the search for the highest load at which a router carries its routed traffic."""

    LOSS = "loss"
    NEVER_LOSES = "never loses"
    ALWAYS_LOSES = "always loses"
    NOTHING_ROUTED = "nothing routed"


class Capacities(NamedTuple):
    """The tables, under their names in the run folder."""

    capacity: pd.DataFrame
    capacity_curve: pd.DataFrame
    shell_capacity: pd.DataFrame | None
    capacity_places: pd.DataFrame | None
    capacity_bottlenecks: pd.DataFrame


class CapacitySearch:
    """Call `sweep`, then `refine`."""

    def __init__(self, world: LinkWorld, lineup: Lineup, snapshots: int, loss: float) -> None:
        self.ladder, self._lineup, self._loss = LoadLadder(world, lineup), lineup, loss
        self._snapshots, self._swept = snapshots, min(snapshots, CURVE_SNAPSHOTS)
        self._curves: dict[str, list[int]] = {name: [] for name in lineup.names}
        self._all_lost = False
        self.sellable: dict[str, int | None] = {}
        """Each router's notch."""

    def sweep(self, advance: Advance) -> None:
        """`advance` is told of each load of the ladder's grid."""
        ladder, playing, most_admitted = self.ladder, list(self._lineup.names), 0.0
        for notch in ladder.grid:
            ladder.play(playing, notch, self._swept)
            advance(1)
            total = ladder.table(playing[0], notch, self._swept).sum(numeric_only=True)
            admitted = 1 - total["ground_blocked_gbps"] / (total["offered_gbps"] or 1)
            most_admitted = max(most_admitted, admitted)
            for name in playing:
                self._curves[name].append(notch)
            clear = self._loss + CLEAR_LOSS * (1 - self._loss)
            playing = [
                name
                for name in playing
                if notch < CURVES_REACH or not ladder.uncarried(name, notch, self._swept) > clear
            ]
            if not playing or admitted <= SATURATED * most_admitted:
                break
        self._all_lost = not playing

    def refine(self, advance: Advance) -> Capacities:
        """`advance` is told of each router."""
        ladder, ground = self.ladder, GroundTables(self.ladder.world.snapshots)
        carrying: dict[str, tuple[int | None, Limit]] = {}
        for name in sorted(self._lineup.names, key=self._is_bound):
            guess, least = (
                self._guess(name, ladder.unserved),
                self._least(name, self.sellable.values()),
            )
            notch = self.sellable[name] = ladder.sellable(
                name, self._loss, self._snapshots, guess, least
            )
            carrying[name] = self._carrying(name, [own for own, _ in carrying.values()])
            # The first load that it does not sell shows what runs out.
            beyond = ladder.least if notch is None else notch + 1
            for played in ladder.played(self._lineup.only([name]), beyond, range(self._snapshots)):
                ground.add(played)
            advance(1)
        shells = [
            table
            for name, (notch, _) in carrying.items()
            if notch is not None
            for table in ladder.shell_rows.get((name, notch), [])
        ]
        curve = [
            ladder.table(name, notch, self._swept)
            for name, notches in self._curves.items()
            for notch in notches
        ]
        tables = ground.tables()
        rows = [
            {"router": name}
            | self._sold(name, tables["bottlenecks"])
            | self._carried(name, *carrying[name])
            for name in self._lineup.names
        ]
        return Capacities(
            pd.DataFrame(rows),
            pd.concat(curve, ignore_index=True),
            pd.concat(shells, ignore_index=True) if shells else None,
            tables.get("places"),
            tables["bottlenecks"],
        )

    def _least(self, name: str, others: Iterable[int | None]) -> int:
        """The bound holds wherever a router does."""
        passed = [notch for notch in others if notch is not None and self._is_bound(name)]
        return max(passed, default=self.ladder.least)

    def _carrying(self, name: str, others: list[int | None]) -> tuple[int | None, Limit]:
        def passes(notch: int) -> bool:
            lost = self.ladder.uncarried(name, notch, self._snapshots)
            return notch < max(routed) if np.isnan(lost) else lost <= self._loss + ROUNDING

        if not (routed := self._routed_notches()):
            return None, Limit.NOTHING_ROUTED
        most = HIGHEST_NOTCH if self._all_lost else max(routed)
        # Under joint access each router has other traffic to carry, so none bounds another.
        least = self._least(name, [] if self._is_joint else others)
        notch = highest_passing(passes, self._guess(name, self.ladder.uncarried), least, most)
        if notch is None:
            return None, Limit.ALWAYS_LOSES
        return notch, Limit.NEVER_LOSES if notch == most else Limit.LOSS

    def _routed_notches(self) -> list[int]:
        """Those of the sweep at which any traffic reached a link."""
        name, lost = (
            max(self._curves, key=lambda name: len(self._curves[name])),
            self.ladder.uncarried,
        )
        return [at for at in self._curves[name] if not np.isnan(lost(name, at, self._swept))]

    def _guess(self, name: str, loss: Loss) -> int:
        """Where the sweep's loss crosses the limit for the last time."""
        notches = self._curves[name]
        lost = [loss(name, notch, self._swept) for notch in notches]
        last = max((at for at, share in enumerate(lost) if share <= self._loss), default=0)
        if last + 1 == len(lost) or not lost[last + 1] > self._loss:
            return notches[last]
        ends = slice(last, last + 2)
        # Past its onset, a loss grows about as the square of the excess load.
        return round(np.interp(self._loss**0.5, np.sqrt(np.nan_to_num(lost[ends])), notches[ends]))

    def _sold(self, name: str, bottlenecks: pd.DataFrame) -> dict[str, Any]:
        notch, own = self.sellable[name], bottlenecks[bottlenecks["router"] == name]
        by_kind = own.groupby("kind")["lost_gbps"].sum()
        rows = self.ladder.table(
            name, self.ladder.least if notch is None else notch, self._snapshots
        )
        served, offered = rows["served_gbps"], rows["offered_gbps"]
        placed = offered - rows["ground_blocked_gbps"]
        return {
            "sellable_gbps": 0.0 if notch is None else self.ladder.gbps(notch),
            "limited_by": by_kind.idxmax() if by_kind.any() else None,
            "uncovered_share": rows["uncovered_gbps"].sum() / (offered.sum() or 1),
            "delay_ms": _weighted(rows["delay_ms"], served),
        } | {column: _weighted(rows[column], placed) for column in KNOWLEDGE_COLUMNS}

    def _carried(self, name: str, notch: int | None, limit: Limit) -> dict[str, Any]:
        columns = ("offered_gbps", "ground_blocked_share", "lost_share", "path_delay_ms")
        row = dict.fromkeys(columns, np.nan) | {"limit": str(limit)}
        if notch is None:
            return row
        rows = self.ladder.table(name, notch, self._snapshots)
        total = rows.sum(numeric_only=True)
        return row | {
            "offered_gbps": self.ladder.gbps(notch),
            "ground_blocked_share": total["ground_blocked_gbps"] / (total["offered_gbps"] or 1),
            "lost_share": self.ladder.uncarried(name, notch, self._snapshots),
            "path_delay_ms": _weighted(rows["path_delay_ms"], rows["carried_gbps"]),
        }

    @property
    def _is_joint(self) -> bool:
        return self.ladder.world.config.ground.access == "joint"

    def _is_bound(self, name: str) -> bool:
        return name not in self._lineup.routers


def _weighted(values: pd.Series, weights: pd.Series) -> float:
    return (values * weights).sum(min_count=1) / (weights.sum() or np.nan)
