"""A quick search for the load at which each router begins to lose, as part of every evaluation.

It plays two normal snapshots that stand for the others. Each round aims one more load at the onset
of each router, until all are bracketed closely or the plays are spent.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.load_ladder import SCENARIO
from dtar.evaluation.links.throughput import play_snapshots, throughput_rows
from dtar.results.metrics import CAPACITY_LOSS
from dtar.results.onset import Onset, lost_shares, onset_of
from dtar.routers.lineup import Lineup

MOST_PLAYS, ROUNDS = 100, 6
# With more routers than this, two snapshots would leave each too few loads.
MOST_ROUTERS_ON_TWO = 14
OPTIMUM_TIME = 0.04
"""The share of its usual time that `optimum` gets here. Its bound holds whenever it stops."""
# A load is a whole number of notches from the run's own, so that routers can share a snapshot.
NOTCHES_PER_DOUBLING = 8
LOWEST_NOTCH, HIGHEST_NOTCH = -8 * NOTCHES_PER_DOUBLING, 3 * NOTCHES_PER_DOUBLING
CLOSE_NOTCHES = 2
# How fast the root of a lost share grows with the load, until two loads have shown it.
USUAL_SLOPE = 0.25 / NOTCHES_PER_DOUBLING
LONGEST_STRIDE = 3 * NOTCHES_PER_DOUBLING


def coarse_curve(
    world: LinkWorld,
    lineup: Lineup,
    throughput: pd.DataFrame,
    leading: Sequence[str],
    advance: Callable[[int], None],
) -> pd.DataFrame:
    """Rows like those of `throughput`, with `load_gbps` and each router's `sellable_gbps`.

    The `leading` routers also meet twice the run's load. `advance` is told of each round.
    """
    lineup = replace(lineup, optimum_seconds=OPTIMUM_TIME * lineup.optimum_seconds)
    own_gbps, normal = world.snapshots.offered_gbps, throughput[throughput["scenario"] == SCENARIO]
    numbers = _typical(normal, 2 if len(lineup.names) <= MOST_ROUTERS_ON_TWO else 1)
    curve = normal[normal["snapshot"].isin(numbers)].assign(load_gbps=own_gbps)
    loads_left = MOST_PLAYS // len(numbers)
    for round_number in range(ROUNDS):
        wanted = _next_loads(lost_shares(curve), own_gbps)
        if round_number == 0:
            wanted += [(name, NOTCHES_PER_DOUBLING) for name in leading]
        by_notch, rows = defaultdict(list), []
        for name, notch in list(dict.fromkeys(wanted))[:loads_left]:
            by_notch[notch].append(name)
            loads_left -= 1
        for notch, names in by_notch.items():
            load_gbps, some = own_gbps * 2 ** (notch / NOTCHES_PER_DOUBLING), lineup.only(names)
            for played in play_snapshots(
                world, some, numbers, scenarios=[SCENARIO], offered_gbps=load_gbps
            ):
                rows += [row | {"load_gbps": load_gbps} for row in throughput_rows(played, some)]
        if rows:
            curve = pd.concat([curve, pd.DataFrame(rows)])
        advance(1)
    sellable = {name: onset_of(lost).gbps for name, lost in lost_shares(curve).items()}
    curve = curve[["load_gbps", *throughput]].sort_values(
        "load_gbps", kind="stable", ignore_index=True
    )
    return curve.assign(sellable_gbps=curve["router"].map(sellable).astype(float))


def _typical(rows: pd.DataFrame, count: int) -> list[int]:
    """The middle snapshot of each of `count` equal parts, by what all the routers lost in them."""
    covered = rows["offered_gbps"] - rows["uncovered_gbps"]
    sums = pd.DataFrame({"lost": covered - rows["served_gbps"], "covered": covered})
    order = sums.groupby(rows["snapshot"]).sum().round(6).sort_values(["lost", "covered"]).index
    middles = ((np.arange(count) + 0.5) / count * len(order)).astype(int)
    return sorted(set(order[middles].tolist()))


def _next_loads(curves: dict[str, pd.Series], own_gbps: float) -> list[tuple[str, int]]:
    """A router and a notch for each onset that is still vague, the vaguest first."""
    wanted = []
    for name, lost in curves.items():
        onset = onset_of(lost)
        low, high = (_notch(gbps, own_gbps) for gbps in (onset.passed_gbps, onset.failed_gbps))
        if high - low > CLOSE_NOTCHES and low < HIGHEST_NOTCH and high > LOWEST_NOTCH:
            aim = np.clip(_aim(lost, onset, own_gbps), low + 1, high - 1)
            wanted.append((high - low, name, int(np.clip(aim, LOWEST_NOTCH, HIGHEST_NOTCH))))
    return [(name, notch) for _, name, notch in sorted(wanted, key=lambda one: -one[0])]


def _aim(lost: pd.Series, onset: Onset, own_gbps: float) -> float:
    if math.isinf(onset.failed_gbps):
        stride = NOTCHES_PER_DOUBLING // (2 if lost.iloc[-1] else 1)
        return _notch(onset.passed_gbps, own_gbps) + stride
    if not onset.passed_gbps:
        notches, roots = [_notch(gbps, own_gbps) for gbps in lost.index], np.sqrt(lost.to_numpy())
        slope = (roots[1] - roots[0]) / (notches[1] - notches[0]) if len(lost) > 1 else USUAL_SLOPE
        stride = (roots[0] - CAPACITY_LOSS**0.5) / max(slope, 1e-6)
        # A little too far, so as to land on a load that passes.
        return notches[0] - min(math.ceil(stride) + 1, LONGEST_STRIDE)
    if lost[onset.passed_gbps]:
        return _notch(onset.gbps, own_gbps)
    # A load without any loss does not show how near the onset is. It lies below what was served.
    served_gbps = onset.failed_gbps * (1 - lost[onset.failed_gbps])
    return _notch(math.sqrt(onset.gbps * served_gbps), own_gbps)


def _notch(load_gbps: float, own_gbps: float) -> float:
    with np.errstate(divide="ignore"):
        return float(np.rint(NOTCHES_PER_DOUBLING * np.log2(load_gbps / own_gbps)))
