"""A quick search for the load at which each router begins to lose, as part of every evaluation.

Each router plays two normal snapshots: its worst, since a few busy hours decide the onset, and an
ordinary one. They are weighted so as to lose what all the snapshots did at the run's own load.
Each round aims one more load at each router's onset, until all are close or the plays are spent.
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
from dtar.results.standings import with_served
from dtar.routers.lineup import Lineup

MOST_PLAYS, ROUNDS = 100, 6
# On more satellites a play takes seconds, so there are fewer, and of the leading routers alone.
LARGE_SATELLITES, MOST_LARGE_PLAYS = 2_000, 24
# The ordinary snapshot's rank by loss.
ORDINARY = 0.4
# More hours lose at a higher load, so there the worst snapshot stands for at least this part.
BUSY_HOURS = 0.25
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
    """Rows like those of `throughput`, with `load_gbps`, `weight` and `sellable_gbps`.

    On a small network the `leading` routers also meet twice the run's load. `advance` is told of
    each round.
    """
    lineup = replace(lineup, optimum_seconds=OPTIMUM_TIME * lineup.optimum_seconds)
    own_gbps, normal = world.snapshots.offered_gbps, throughput[throughput["scenario"] == SCENARIO]
    weights, higher = _stand_ins(normal, 0), _stand_ins(normal, BUSY_HOURS)
    numbers = weights.groupby("router")["snapshot"].agg(tuple)
    curve = normal.merge(weights).assign(load_gbps=own_gbps)
    is_large = world.snapshots.network.constellation.satellites > LARGE_SATELLITES
    loads_left = (MOST_LARGE_PLAYS if is_large else MOST_PLAYS) // max(map(len, numbers))
    for round_number in range(ROUNDS):
        wanted = _next_loads(lost_shares(curve), own_gbps)
        if is_large:
            wanted = [(name, notch) for name, notch in wanted if name in leading]
        elif round_number == 0:
            wanted += [(name, NOTCHES_PER_DOUBLING) for name in leading]
        by_notch, parts = defaultdict(list), [curve]
        for name, notch in list(dict.fromkeys(wanted))[:loads_left]:
            by_notch[notch, numbers[name]].append(name)
            loads_left -= 1
        for (notch, own), names in by_notch.items():
            load_gbps, some = own_gbps * 2 ** (notch / NOTCHES_PER_DOUBLING), lineup.only(names)
            for played in play_snapshots(
                world, some, own, scenarios=[SCENARIO], offered_gbps=load_gbps
            ):
                found = pd.DataFrame(throughput_rows(played, some)).assign(load_gbps=load_gbps)
                parts.append(found.merge(higher if notch > 0 else weights))
        curve = pd.concat(parts, ignore_index=True)
        advance(1)
    sellable = {name: onset_of(lost).gbps for name, lost in lost_shares(curve).items()}
    curve = curve[["load_gbps", *throughput, "weight"]].sort_values(
        "load_gbps", kind="stable", ignore_index=True
    )
    return curve.assign(sellable_gbps=curve["router"].map(sellable).astype(float))


def _stand_ins(rows: pd.DataFrame, least_weight: float) -> pd.DataFrame:
    """`router`, `snapshot` and `weight`. Where a router lost nothing, the others' losses rank."""
    rows = with_served(rows).set_index(["snapshot", "router"])
    covered = rows["covered_gbps"].unstack()
    lost = (covered - rows["served_gbps"].unstack()).round(6)
    # Each router has the same say, however much it loses.
    ranks = pd.DataFrame({"all": (lost / lost.sum()).sum(axis=1), "load": covered.sum(axis=1)})
    excess, least, found = lost - covered * lost.sum() / covered.sum(), 1 / len(lost), []
    for name in lost:
        order = ranks.assign(own=lost[name]).sort_values(["own", "all", "load"]).index.tolist()
        ordinary, worst = order[int(ORDINARY * len(order))], order[-1]
        below, above = excess.loc[[ordinary, worst], name]
        weight = below / (below - above) if above > below else BUSY_HOURS
        weight = max(min(weight, 1 - least), least, least_weight)
        found += [(name, *one) for one in sorted({ordinary: 1 - weight, worst: weight}.items())]
    return pd.DataFrame(found, columns=["router", "snapshot", "weight"])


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
