import numpy as np
import pytest

from dtar.cli.printing import print_partition
from dtar.partition.offspring import InProcess
from dtar.report.page import render_page
from dtar.report.partition_pick import carried_pick_account
from dtar.runs.folder import RunFolder
from dtar.stages.partitioning import Partitioning
from tests.support.small_worlds import small_network, small_world
from tests.support.validity import assert_valid_partition, plain_cut

CARRIED = "partition={pick: carried, pick_episodes: 2, pick_candidates: 2}", "links.flows=200"


def partitioned(path, *overrides):
    network = small_network(*CARRIED, *overrides)
    folder = RunFolder.create(path, network.config)
    Partitioning(network).run(folder, InProcess())
    return folder


def test_where_nothing_is_lost_the_blocks_are_kept_and_every_output_says_so(tmp_path, capsys):
    folder = partitioned(tmp_path, "traffic.offered_gbps=1", "partition.objectives=imbalance")
    front, rounds, links = (folder.table(name) for name in ("front", "candidates", "links"))
    assert folder.labels().tolist() == small_world().graph.labels.tolist()
    assert front[["origin", "chosen"]].values.tolist() == [["search", False], ["uniform", True]]
    assert front["domains"].iloc[-1].tolist() == folder.labels().tolist()
    for member in front.itertuples():
        assert_valid_partition(member.domains, links, 6, 4, 12)
        assert member.cut == plain_cut(member.domains, links)
    assert {"uniform", "tiling", "search"} <= set(rounds["origin"])
    assert rounds.loc[rounds["chosen"], "candidate"].tolist() == [0] * 4
    print_partition(folder)
    for text in capsys.readouterr().out, render_page(folder):
        assert "the pick took the uniform blocks. On 6 further validation snapshots" in text


def test_a_winner_is_stored_and_named_with_its_figures_and_those_of_the_blocks(tmp_path):
    # Of four blocks on a square grid, two pairs are out of each other's reach in one hop.
    square = "partition.domains=4", "constellation.phasing=0", "traffic.motion=frozen"
    light = "routing.max_hops=1", "traffic.offered_gbps=1", "partition.pick_episodes=4"
    folder = partitioned(tmp_path, *square, *light)
    front, rounds = folder.table("front"), folder.table("candidates")
    blocks, winner = rounds[rounds["round"] == 4].itertuples()
    (chosen,) = front[front["chosen"]].itertuples()
    assert winner.chosen and winner.served_share > blocks.served_share
    assert (chosen.origin, chosen.idtr, chosen.cut) == (winner.origin, winner.idtr, winner.cut)
    assert np.array_equal(chosen.domains, folder.labels())
    assert not np.array_equal(chosen.domains, small_world(*square).graph.labels)
    account = carried_pick_account(folder)
    assert f"summary-cost served {winner.served_share:.1%}" in account
    assert f"the uniform blocks served {blocks.served_share:.1%}" in account


def test_a_single_candidate_is_taken_without_routing(tmp_path):
    folder = partitioned(tmp_path, "partition.domains=48")
    assert not folder.has_table("candidates")
    assert carried_pick_account(folder) == "The pick had a single candidate: the uniform blocks."


@pytest.mark.parametrize("method", ["uniform", "nsga2"])
def test_a_front_without_the_cut_and_the_origin_is_still_described(tmp_path, capsys, method):
    folder = partitioned(tmp_path, "partition.pick=equal", f"partition.method={method}")
    for name in "front", "references":
        table = folder.table(name)
        folder.write_table(name, table.drop(columns=["cut", "origin"], errors="ignore"))
    print_partition(folder)
    said = capsys.readouterr().out
    assert "6 domains" in said and "cut" not in said
    assert "Links cut" not in render_page(folder)
