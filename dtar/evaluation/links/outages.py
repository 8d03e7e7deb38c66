"""What can still be sold after the loss of one gateway or one plane.

Each loss is screened at the load that the whole network sells. Only a snapshot in which the router
used the lost part is played again. The worst few of each kind then get a search of their own, and
the others an estimate between those and the whole network.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.envs.links.course import Course
from dtar.envs.links.episode import Episode
from dtar.envs.links.outcome import Fate
from dtar.envs.links.routes import shortest_routes
from dtar.envs.links.snapshots import Snapshots
from dtar.evaluation.links.load_ladder import GRID, LoadLadder, unserved_share
from dtar.evaluation.links.throughput import throughput_rows
from dtar.network.graph.adjacency import NONE
from dtar.network.outage import Outage
from dtar.results.statistics import ROUNDING

SEARCHED = 3
"""Of each kind."""
COLUMNS = ["router", "kind", "name", "sellable_gbps", "uncovered_share", "served_share", "searched"]


class SingleLoss(NamedTuple):
    kind: str
    name: str
    outage: Outage


class _Intact(NamedTuple):
    """One snapshot under the router, before the loss."""

    row: dict[str, Any]
    used: Outage
    """What its served flows pass."""
    unreached_gbps: float


def single_losses(snapshots: Snapshots, kinds: Sequence[str]) -> Iterator[SingleLoss]:
    """Of the `gateways` and `planes` that are not down already."""
    network, down = snapshots.network, snapshots.outage
    plane, nothing = network.constellation.plane, Outage(*map(np.zeros_like, down))
    for gateway in np.flatnonzero(~down.gateways) if "gateways" in kinds else ():
        lost = nothing._replace(gateways=np.arange(len(down.gateways)) == gateway)
        yield SingleLoss("gateway", network.gateways.names[gateway], lost)
    for number in np.unique(plane[~down.satellites]) if "planes" in kinds else ():
        yield SingleLoss("plane", str(number), nothing._replace(satellites=plane == number))


class OutageRanking:
    """For one router, whose `notch` is the highest that the whole network sells."""

    def __init__(
        self, ladder: LoadLadder, router: str, notch: int, loss: float, snapshots: int
    ) -> None:
        self._ladder, self._router, self._lineup = ladder, router, ladder.lineup.only([router])
        self._notch, self._loss, self._snapshots = notch, loss, snapshots
        self._intact = [
            _Intact(
                throughput_rows(played, self._lineup)[0],
                _used_by(played.courses[router]),
                _unreached_gbps(played.episode),
            )
            for played in ladder.played(self._lineup, notch, range(snapshots))
        ]

    def table(self, losses: Sequence[SingleLoss], advance: Callable[[int], None]) -> pd.DataFrame:
        """The costliest loss first. `advance` is told of each."""
        rows = []
        for loss in losses:
            rows.append(self._screened(loss))
            advance(1)
        table = pd.DataFrame(rows).assign(router=self._router, sellable_gbps=np.nan)
        # No lower load helps a flow that has no route.
        table.loc[table["cut_off"] > self._loss + ROUNDING, "sellable_gbps"] = 0
        table["searched"] = table["sellable_gbps"].notna()
        for _, own in table[~table["searched"]].groupby("kind"):
            worst = own.nsmallest(SEARCHED, "served_share").index
            table.loc[worst, "sellable_gbps"] = [self._search(losses[row]) for row in worst]
            table.loc[worst, "searched"] = True
            others = own.index.difference(worst)
            table.loc[others, "sellable_gbps"] = self._estimates(table.loc[worst], own.loc[others])
        return table.sort_values(["sellable_gbps", "served_share"], ignore_index=True)[COLUMNS]

    def _screened(self, loss: SingleLoss) -> dict[str, Any]:
        ladder, rows, unreached_gbps = self._without(loss), [], 0.0
        for number, (row, used, own_gbps) in enumerate(self._intact):
            if any((lost & taken).any() for lost, taken in zip(loss.outage, used, strict=True)):
                [played] = ladder.played(self._lineup, self._notch, range(number, number + 1))
                [row], own_gbps = (
                    throughput_rows(played, self._lineup),
                    _unreached_gbps(played.episode),
                )
            rows.append(row)
            unreached_gbps += own_gbps
        offered, uncovered = (
            sum(row[key] for row in rows) for key in ("offered_gbps", "uncovered_gbps")
        )
        return {
            "kind": loss.kind,
            "name": loss.name,
            "served_share": 1 - unserved_share(rows),
            "uncovered_share": unreached_gbps / offered,
            "cut_off": (unreached_gbps - uncovered) / (offered - uncovered),
        }

    def _search(self, loss: SingleLoss) -> float:
        ladder, guess = self._without(loss), self._notch - GRID // 4
        notch = ladder.sellable(self._router, self._loss, self._snapshots, guess)
        return 0.0 if notch is None else ladder.gbps(notch)

    def _estimates(self, searched: pd.DataFrame, others: pd.DataFrame) -> list[float]:
        """By the served share, never above the whole network's load or below a searched one."""
        whole_share = 1 - unserved_share(one.row for one in self._intact)
        shares = np.maximum.accumulate([*searched["served_share"], whole_share])
        loads_gbps = np.maximum.accumulate([*searched["sellable_gbps"], np.inf])
        loads_gbps = loads_gbps.clip(max=self._ladder.gbps(self._notch))
        return [
            float(f"{rate:.3g}") for rate in np.interp(others["served_share"], shares, loads_gbps)
        ]

    def _without(self, loss: SingleLoss) -> LoadLadder:
        world = self._ladder.world
        return LoadLadder(
            replace(world, snapshots=world.snapshots.without(loss.outage)), self._lineup
        )


def _used_by(course: Course) -> Outage:
    conditions, rows = course.episode.conditions, course.placements
    served = np.flatnonzero(rows.fate == Fate.SERVED)
    links = np.bincount(course.paths.of(served).arcs // 2, minlength=len(conditions.links)) > 0
    passed, gateways = (
        np.append(conditions.links[links], rows.satellites[served]),
        rows.gateways[served],
    )
    return Outage(
        np.bincount(passed, minlength=len(conditions.satellite_up)) > 0,
        links,
        np.bincount(gateways[gateways != NONE], minlength=len(conditions.gateway_gbps)) > 0,
    )


def _unreached_gbps(episode: Episode) -> float:
    """The demand that has no route even on the idle network."""
    counts = []
    for _, _, snapshot in episode.samples:
        ends = snapshot.in_view[snapshot.is_covered]
        routes = (
            snapshot.shortest if episode.is_joint else shortest_routes(snapshot.conditions, ends)
        )
        counts.append(len(snapshot.is_covered) - int(routes.exist.sum()))
    return float(np.mean(counts)) * episode.flows.size_gbps
