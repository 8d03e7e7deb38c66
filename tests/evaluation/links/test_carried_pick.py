import numpy as np
import pandas as pd
import pytest

from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.evaluation.links.carried_pick import (
    Delays,
    carried_pick,
    clearly_better,
    ranked,
    totals_of,
)
from dtar.evaluation.links.throughput import throughput_table
from dtar.partition.offspring import InProcess
from dtar.routers.lineup import RouterMaker
from dtar.seeds import Stream
from tests.support.commands import SMALL_WINDOWS
from tests.support.mappers import Backwards
from tests.support.small_worlds import small_network

PLANES = np.arange(48) // 8
BLOCKS = np.arange(48) // 16 * 2 + np.arange(48) % 8 // 4
SHIFTED = np.arange(48) // 16 * 2 + (np.arange(48) + 2) % 8 // 4
QUICK = "partition.pick_episodes=4", "links.flows=200"


def figures(carried_gbps, stretch=1.3):
    """100 Gbit/s are routed in each of eight snapshots of three scenarios."""
    carried = np.broadcast_to(carried_gbps, (3, 8))
    delays_ms = stretch * carried, carried, stretch * carried, 1.3 * carried
    return np.stack([np.full((3, 8), 100), carried, *delays_ms], axis=-1)


@pytest.mark.parametrize(
    ("gain", "stretch", "replaces"),
    [
        ([1, 2, 0, 1, 2, 1, -1, 1], 1.3, True),
        ([1, 2, 0, 1, 2, 1, -1, 1], 1.32, True),
        ([1, 2, 0, 1, 2, 1, -1, 1], 1.33, False),
        ([5, -5, 4, -4, 3, -3, 2, -1], 1.3, False),
        (0, 1.1, False),
        ([[0], [5], [5]], 1.3, True),
        ([[-1], [5], [5]], 1.3, False),
    ],
)
def test_a_challenger_needs_a_clear_gain_with_no_clear_loss_or_delay(gain, stretch, replaces):
    assert clearly_better(figures(90 + np.array(gain), stretch), figures(90)) is replaces


def test_challengers_rank_by_share_and_then_stretch_with_the_slow_ones_last():
    cases = (90, 1.3), (99, 1.4), (80, 1.2), (80, 1.1), (92, 1.31)
    assert ranked([1, 2, 3, 4], np.array([figures(*case)[0, 0] for case in cases])) == [4, 3, 2, 1]


def test_delays_are_compared_on_the_flows_that_both_partitions_carried():
    shortest_ms = np.array([10, 20, 30, 40])
    gbps = {"offered_gbps": 12, "uncovered_gbps": 1, "served_gbps": 7}
    gbps |= {"routed_gbps": 8, "carried_gbps": 6}
    own = Delays(gbps, np.array([11, 90, np.nan, 41]), shortest_ms)
    incumbent = Delays(gbps, np.array([12, np.nan, 33, 44]), shortest_ms)
    assert totals_of(own, incumbent).tolist() == [11, 7, 142, 70, 52, 56, 8, 6]


def test_a_partition_that_drops_flows_is_replaced_and_replaces_none():
    # Two domains are always one hop apart, and six planes are not.
    network = small_network(*QUICK, "routing.max_hops=1", "traffic.offered_gbps=1")
    halves = PLANES // 3
    assert carried_pick(network, np.array([PLANES, BLOCKS, halves]), InProcess()).chosen == 2
    assert carried_pick(network, np.array([halves, BLOCKS, PLANES]), InProcess()).chosen == 0


@pytest.mark.parametrize(
    "setting",
    ["traffic.offered_gbps=1", "ground.capacity_gbps=0.001"],
    ids=["nothing is lost", "nothing is routed"],
)
def test_the_first_partition_stays_where_all_carry_everything(setting):
    partitions = np.array([PLANES, BLOCKS, SHIFTED])
    chosen, rounds = carried_pick(small_network(*QUICK, setting), partitions, InProcess())
    assert chosen == 0 and (rounds["carried_share"] == 1).all()


@pytest.mark.slow
def test_the_final_round_has_validation_windows_of_its_own_whatever_the_mapper():
    network = small_network(*SMALL_WINDOWS, *QUICK)
    partitions = np.array([BLOCKS, PLANES, SHIFTED, np.roll(BLOCKS, 8), np.roll(SHIFTED, 8)])
    rounds = carried_pick(network, partitions, InProcess()).rounds
    pd.testing.assert_frame_equal(carried_pick(network, partitions, Backwards()).rounds, rounds)
    by_round = rounds.groupby("round")["snapshots"]
    assert (by_round.size().tolist(), by_round.max().tolist()) == ([5, 3, 2, 2], [3, 3, 6, 12])
    for row in rounds[rounds["round"] == 4].itertuples():
        links = link_world(Snapshots(network), partitions[row.candidate])
        lineup = RouterMaker(links).lineup({"": "summary-cost"})
        table = throughput_table(links, lineup, range(4, 8), Stream.VALIDATION)
        share = table["carried_gbps"].sum() / table["routed_gbps"].sum()
        assert row.carried_share == pytest.approx(share) and share < 1
        covered_gbps = (table["offered_gbps"] - table["uncovered_gbps"]).sum()
        assert row.served_share == pytest.approx(table["served_gbps"].sum() / covered_gbps)
        assert table["stretch"].min() < row.stretch < table["stretch"].max()
