"""`partition.pick: carried`: the partition on which `summary-cost` serves the most.

Successive halving finds the best challenger to the uniform blocks. The best of many looks better
than it is, so a final round on snapshots that did not select it decides whether it replaces them.
"""

import math
import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import lru_cache
from itertools import chain, groupby, pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.links.course import course_figures
from dtar.envs.links.engine import play
from dtar.envs.links.outcome import LEAST_DELAY_MS
from dtar.envs.links.snapshots import Snapshots, snapshot_key
from dtar.envs.links.training import TICKS_MERGED
from dtar.envs.links.world import link_world
from dtar.network.build import Network
from dtar.partition.offspring import Mapper
from dtar.results.statistics import paired_difference
from dtar.routers.links.summary_cost import SummaryCost
from dtar.seeds import Stream, generator

# The snapshots of each selecting round, as a share of the final round's.
ROUND_SHARES = (1 / 16, 3 / 16, 1 / 2)
ROUNDS = len(ROUND_SHARES) + 1
# One challenger in this many goes on to the next round.
THINNING = 3
# More than this times the incumbent's delay is clearly longer. Only flows that both served count,
# or a partition would look quick for losing the flows that need a detour.
MOST_RELATIVE_DELAY = 1.02
INCUMBENT = 0


class Total(IntEnum):
    """The sums over the flows of a snapshot, for one partition."""

    COVERED_GBPS = 0
    SERVED_GBPS = 1
    DELAY_MS = 2
    SHORTEST_MS = 3
    """Of the served flows whose route the router chose."""
    COMMON_DELAY_MS = 4
    INCUMBENT_DELAY_MS = 5
    """Of those that the incumbent served too: here, and there."""
    ROUTED_GBPS = 6
    CARRIED_GBPS = 7


class Delays(NamedTuple):
    """Of each open flow in one heat, with the heat's figures."""

    figures: dict[str, float]
    taken_ms: FloatArray
    """NaN if the flow was not served."""
    shortest_ms: FloatArray


class Heat(NamedTuple):
    """One candidate on one snapshot."""

    scenario: str
    number: int
    """Of a validation snapshot."""
    candidate: int


class Slice(NamedTuple):
    """The work of one task."""

    partitions: IntArray
    heats: Sequence[Heat]


class CarriedPick(NamedTuple):
    chosen: int
    rounds: pd.DataFrame
    """`round`, `candidate`, `snapshots`, two shares and `stretch`, on that round's own."""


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
    final, selecting = (pickle.dumps(Snapshots(one)) for one in (network, _in_long_ticks(network)))
    challengers, totals = list(range(1, len(partitions))), np.zeros((len(partitions), len(Total)))
    numbers, tables = range(0), []
    for round_number, share in enumerate((*ROUND_SHARES, 1), start=1):
        numbers = range(numbers.stop, numbers.stop + math.ceil(share * final_snapshots))
        playing = [INCUMBENT, *challengers]
        snapshots = final if round_number == ROUNDS else selecting
        figures = _play_round(snapshots, partitions, playing, numbers, mapper)
        sums = figures.sum(axis=(1, 2))
        totals[playing] += sums
        table = {"round": round_number, "candidate": playing, "snapshots": figures[0, ..., 0].size}
        table["served_share"] = _share(sums)
        table["carried_share"] = _share(sums, Total.CARRIED_GBPS, Total.ROUTED_GBPS)
        tables.append(pd.DataFrame(table | {"stretch": _stretch(sums)}))
        going_on = math.ceil(len(challengers) / THINNING) if round_number < ROUNDS - 1 else 1
        challengers = ranked(challengers, totals)[:going_on]
        advance(1)
    chosen = challengers[0] if clearly_better(figures[1], figures[0]) else INCUMBENT
    return CarriedPick(chosen, pd.concat(tables, ignore_index=True))


def ranked(challengers: Sequence[int], totals: FloatArray) -> list[int]:
    """By served share and then by stretch, but those with a clearly longer delay come last."""
    share, stretch = _share(totals), _stretch(totals)
    slow = _is_slow(totals)
    return sorted(challengers, key=lambda row: (slow[row], -share[row], stretch[row]))


def clearly_better(challenger: FloatArray, incumbent: FloatArray) -> bool:
    """More served overall, by a 95% interval, and neither less in a scenario nor more delay.

    Both are (scenarios, snapshots, totals), of the same snapshots.
    """
    ours, theirs = challenger[..., Total.SERVED_GBPS], incumbent[..., Total.SERVED_GBPS]
    return bool(
        paired_difference(ours.ravel(), theirs.ravel()).low > 0
        and not any(paired_difference(*pair).high < 0 for pair in zip(ours, theirs, strict=True))
        and not _is_slow(challenger.sum(axis=(0, 1)))
    )


def play_slice(pickled_snapshots: bytes, work: Slice) -> list[Delays]:
    """Routes each heat's snapshot. All partitions meet the same random numbers."""
    snapshots, delays = _unpickled(pickled_snapshots), []
    candidates = {heat.candidate for heat in work.heats}
    worlds = {row: link_world(snapshots, work.partitions[row]) for row in candidates}
    router = SummaryCost(snapshots.config.routers.summary_cost)
    for (scenario, number), heats in groupby(work.heats, key=lambda heat: heat[:2]):
        episode = snapshots.numbered(Stream.VALIDATION, scenario, number)
        shortest_ms = np.concatenate([sample.snapshot.shortest_ms for sample in episode.samples])
        key = Stream.VALIDATION, *snapshot_key(scenario, number)
        for heat in heats:
            rng = generator(snapshots.config.seed, Stream.ROUTER, *key)
            course = play(worlds[heat.candidate], episode, router, rng)
            taken_ms = [
                np.where(one.served, one.snapshot.chosen_ms(one.tried), np.nan)
                for one in course.samples
            ]
            delays.append(Delays(course_figures(course), np.concatenate(taken_ms), shortest_ms))
    return delays


def totals_of(own: Delays, incumbent: Delays) -> FloatArray:
    """Each `Total` of one heat, given the incumbent's on the same snapshot."""
    served, figures = ~np.isnan(own.taken_ms), own.figures
    common = served & ~np.isnan(incumbent.taken_ms)
    return np.array(
        [
            figures["offered_gbps"] - figures["uncovered_gbps"],
            figures["served_gbps"],
            own.taken_ms[served].sum(),
            own.shortest_ms[served].sum(),
            own.taken_ms[common].sum(),
            incumbent.taken_ms[common].sum(),
            figures["routed_gbps"],
            figures["carried_gbps"],
        ]
    )


def _in_long_ticks(network: Network) -> Network:
    """As in training, to make the selecting rounds quicker. The final keeps the run's ticks."""
    rules = network.config.links
    if not rules.window_seconds:
        return network
    longer = rules.model_copy(update={"tick_seconds": TICKS_MERGED * rules.tick_seconds})
    return replace(network, config=network.config.model_copy(update={"links": longer}))


def _play_round(
    snapshots: bytes, partitions: IntArray, playing: Sequence[int], numbers: range, mapper: Mapper
) -> FloatArray:
    """(playing, scenarios, snapshots, totals). The incumbent plays first."""
    heats = [Heat(name, number, row) for number, name, row in product(numbers, SCENARIOS, playing)]
    bounds = np.unique(np.arange(mapper.slots + 1) * len(heats) // mapper.slots)
    slices = [Slice(partitions, heats[first:end]) for first, end in pairwise(bounds)]
    delays = list(chain.from_iterable(mapper(play_slice, snapshots, slices)))
    totals = [totals_of(own, delays[row - row % len(playing)]) for row, own in enumerate(delays)]
    shape = len(numbers), len(SCENARIOS), len(playing), len(Total)
    return np.reshape(totals, shape).transpose(2, 1, 0, 3)


@lru_cache(maxsize=1)
def _unpickled(snapshots: bytes) -> Snapshots:
    """A worker keeps them from round to round, with the day's demand that they have summed."""
    return pickle.loads(snapshots)


def _share(
    totals: FloatArray, part: Total = Total.SERVED_GBPS, of: Total = Total.COVERED_GBPS
) -> FloatArray:
    """1 where there was nothing to take a share of."""
    whole = totals[..., of]
    return np.divide(totals[..., part], whole, out=np.ones_like(whole), where=whole > 0)


def _is_slow(totals: FloatArray) -> BoolArray:
    allowed_ms = MOST_RELATIVE_DELAY * totals[..., Total.INCUMBENT_DELAY_MS]
    return totals[..., Total.COMMON_DELAY_MS] > allowed_ms


def _stretch(totals: FloatArray) -> FloatArray:
    delays_ms = np.maximum(totals, LEAST_DELAY_MS)
    return delays_ms[..., Total.DELAY_MS] / delays_ms[..., Total.SHORTEST_MS]
