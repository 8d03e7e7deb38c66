"""`partition.pick: carried`: the partition on which `summary-cost` carries the most.

Successive halving finds the best challenger to the uniform blocks. The best of many looks better
than it is, so a final round on snapshots that did not select it decides whether it replaces them.
"""

import math
import pickle
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import groupby, pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.links.snapshots import Snapshots, snapshot_key
from dtar.evaluation.statistics import paired_difference
from dtar.evaluation.throughput import LEAST_DELAY_MS, play_snapshot
from dtar.network.build import Network
from dtar.partition.offspring import Mapper
from dtar.routers.summary_cost import SummaryCost
from dtar.routers.two_steps import TwoSteps
from dtar.seeds import Stream, generator

# The snapshots of each selecting round, as a share of the final round's.
ROUND_SHARES = (1 / 16, 3 / 16, 1 / 2)
ROUNDS = len(ROUND_SHARES) + 1
# One challenger in this many goes on to the next round.
THINNING = 3
# A stretch of more than this times the incumbent's is a clearly longer delay.
MOST_RELATIVE_STRETCH = 1.02
INCUMBENT = 0
# What is measured of one partition on one snapshot. The delays are totals over the carried flows.
ROUTED_GBPS, CARRIED_GBPS, DELAY_MS, SHORTEST_MS = range(4)


class Trial(NamedTuple):
    scenario: str
    number: int
    """Of a validation snapshot."""
    candidate: int


class Slice(NamedTuple):
    """The work of one task."""

    partitions: IntArray
    trials: Sequence[Trial]


class CarriedPick(NamedTuple):
    chosen: int
    rounds: pd.DataFrame
    """`round`, `candidate`, `snapshots`, `carried_share` and `stretch`, on that round's own."""


def carried_pick(
    network: Network,
    partitions: IntArray,
    mapper: Mapper,
    advance: Callable[[int], None] = lambda rounds: None,
) -> CarriedPick:
    """Chooses a row of `partitions`, which has two or more. The first stays unless one beats it.

    The result does not depend on the `mapper`. `advance` is told of each of the ROUNDS.
    """
    final_snapshots = network.config.partition.pick_episodes
    # As bytes, since Ray's own arrays are read-only, and numba would compile again for them.
    snapshots = pickle.dumps(Snapshots(network))
    challengers, totals = list(range(1, len(partitions))), np.zeros((len(partitions), 4))
    numbers, tables = range(0), []
    for round_number, share in enumerate((*ROUND_SHARES, 1), start=1):
        numbers = range(numbers.stop, numbers.stop + math.ceil(share * final_snapshots))
        playing = [INCUMBENT, *challengers]
        figures = _play_round(snapshots, partitions, playing, numbers, mapper)
        sums = figures.sum(axis=(1, 2))
        totals[playing] += sums
        table = {"round": round_number, "candidate": playing, "snapshots": figures[0, ..., 0].size}
        tables.append(
            pd.DataFrame(table | {"carried_share": _share(sums), "stretch": _stretch(sums)})
        )
        going_on = math.ceil(len(challengers) / THINNING) if round_number < ROUNDS - 1 else 1
        challengers = ranked(challengers, totals)[:going_on]
        advance(1)
    chosen = challengers[0] if clearly_better(figures[1], figures[0]) else INCUMBENT
    return CarriedPick(chosen, pd.concat(tables, ignore_index=True))


def ranked(challengers: Sequence[int], totals: FloatArray) -> list[int]:
    """By carried share and then by stretch, but those with a clearly longer delay come last."""
    share, stretch = _share(totals), _stretch(totals)
    slow = stretch > MOST_RELATIVE_STRETCH * stretch[INCUMBENT]
    return sorted(challengers, key=lambda row: (slow[row], -share[row], stretch[row]))


def clearly_better(challenger: FloatArray, incumbent: FloatArray) -> bool:
    """More carried overall, by a 95% interval, and neither less in a scenario nor more delay.

    Both are (scenarios, snapshots, figures), of the same snapshots.
    """
    ours, theirs = challenger[..., CARRIED_GBPS], incumbent[..., CARRIED_GBPS]
    stretch, usual_stretch = (_stretch(side.sum(axis=(0, 1))) for side in (challenger, incumbent))
    return bool(
        paired_difference(ours.ravel(), theirs.ravel()).low > 0
        and not any(paired_difference(*pair).high < 0 for pair in zip(ours, theirs, strict=True))
        and stretch <= MOST_RELATIVE_STRETCH * usual_stretch
    )


def play_slice(pickled_snapshots: bytes, work: Slice) -> FloatArray:
    """The figures of each trial, (trials, 4). All partitions meet the same random numbers."""
    snapshots, figures = _unpickled(pickled_snapshots), []
    candidates = {trial.candidate for trial in work.trials}
    steps = {row: TwoSteps.of(snapshots, work.partitions[row]) for row in candidates}
    for (scenario, number), trials in groupby(work.trials, key=lambda trial: trial[:2]):
        snapshot = snapshots.numbered(Stream.VALIDATION, scenario, number)
        if not len(snapshot.source):
            figures += [np.zeros(4) for _ in trials]
            continue
        delay_ms = snapshot.conditions.arc_delay_ms
        shortest_ms = snapshot.shortest_paths.totals(delay_ms)
        key = Stream.VALIDATION, *snapshot_key(scenario, number)
        for trial in trials:
            rng = generator(snapshots.config.seed, Stream.ROUTER, *key)
            own = steps[trial.candidate]
            outcome = play_snapshot(own, snapshot, "summary-cost", SummaryCost(), rng)
            carried = outcome.carried
            gbps = snapshot.flow_gbps * np.array([len(carried), carried.sum()])
            taken_ms = outcome.paths.totals(delay_ms)[carried].sum()
            figures.append(np.array([*gbps, taken_ms, shortest_ms[carried].sum()]))
    return np.array(figures)


def _play_round(
    snapshots: bytes, partitions: IntArray, playing: Sequence[int], numbers: range, mapper: Mapper
) -> FloatArray:
    """(playing, scenarios, snapshots, figures)."""
    trials = [
        Trial(name, number, row) for number, name, row in product(numbers, SCENARIOS, playing)
    ]
    bounds = np.unique(np.arange(mapper.slots + 1) * len(trials) // mapper.slots)
    slices = [Slice(partitions, trials[first:end]) for first, end in pairwise(bounds)]
    figures = np.concatenate(mapper(play_slice, snapshots, slices))
    return figures.reshape(len(numbers), len(SCENARIOS), len(playing), -1).transpose(2, 1, 0, 3)


@lru_cache(maxsize=1)
def _unpickled(snapshots: bytes) -> Snapshots:
    """A worker keeps them from round to round, with the day's demand that they have summed."""
    return pickle.loads(snapshots)


def _share(totals: FloatArray) -> FloatArray:
    """1 where nothing was routed."""
    routed = totals[..., ROUTED_GBPS]
    return np.divide(totals[..., CARRIED_GBPS], routed, out=np.ones_like(routed), where=routed > 0)


def _stretch(totals: FloatArray) -> FloatArray:
    delays_ms = np.maximum(totals, LEAST_DELAY_MS)
    return delays_ms[..., DELAY_MS] / delays_ms[..., SHORTEST_MS]
