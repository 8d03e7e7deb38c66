import json
import sys

import pandas as pd
import pytest

from benchmarks import agent_gain, gains, partition_gain
from dtar.runs.folder import RunFolder
from dtar.stages import pipeline
from tests.support.commands import SMALL_WINDOWS

# Without widenings and with thin links, the routers serve different shares.
CROWDED = (
    *SMALL_WINDOWS,
    "partition.method=uniform",
    "links.widenings=0",
    "links.capacity_gbps=4",
    "links.flows=400",
    "traffic.offered_gbps=1000",
    "routing.steps=6",
    "evaluate.snapshots=2",
    "evaluate.episodes=1",
    "evaluate.routers=[dtar]",
    "evaluate.link_routers=[flat-probing,summary-cost]",
)


def windows(served):
    """Seeds 0 and 1 have one window each, in which 80 of 100 Gbit/s see a satellite."""
    keys = {"seed": [0, 1], "scenario": "normal", "snapshot": 0}
    rates = {
        "served_gbps": served,
        "offered_gbps": 100,
        "uncovered_gbps": 20,
        "ground_blocked_gbps": 20,
    }
    return pd.DataFrame(keys | rates).set_index(gains.WINDOW)


def partitioned(path):
    return pipeline.run("broadband", path, pipeline.Request(CROWDED), whole=False).path


def test_a_gain_is_in_points_of_the_covered_demand_and_paired_by_seed(capsys):
    found = gains.show_gains("a over b", windows([72, 44]), windows([64, 40])[::-1])
    # The gains are 10 and 5 points, and Student's t for two seeds is 12.706.
    assert found["a over b, all"]["gain_points"] == pytest.approx((7.5, -24.27, 39.27), abs=0.01)
    assert "seeds 2  served 72.50%  +7.50 points (-24.27 to +39.27)" in capsys.readouterr().out


def test_two_runs_of_one_seed_are_refused(tmp_path):
    runs = [partitioned(tmp_path / name) for name in ("first", "second")]
    with pytest.raises(SystemExit, match=r"first and .*second both have seed 0"):
        gains.one_for_each_seed(runs)


def test_a_run_without_a_search_has_its_blocks_compared_with_metis(tmp_path):
    folder = RunFolder.open(partitioned(tmp_path / "run"))
    found = partition_gain.partitions_of(folder, folder.network())
    assert list(found) == ["blocks", "METIS", "the pick"]
    assert found["the pick"].tolist() == found["blocks"].tolist()


@pytest.mark.slow
def test_the_agents_gains_are_those_of_an_evaluation(tmp_path, monkeypatch, capsys):
    def served_percent(*settings):
        table = pipeline.evaluate(run, settings, "pretrained").table("throughput")
        sums = table.groupby("router").sum(numeric_only=True)
        return 100 * sums["served_gbps"] / (sums["offered_gbps"] - sums["uncovered_gbps"])

    run = partitioned(tmp_path / "run")
    thinner = "links.capacity_gbps=3"
    usual, wide = served_percent(thinner), served_percent(thinner, "routers.flat-probing.paths=32")
    expected = {
        "summary-cost": usual["dtar"] - usual["summary-cost"],
        "flat-probing": usual["dtar"] - usual["flat-probing"],
        "flat-probing-32": usual["dtar"] - wide["flat-probing"],
    }
    assert len({0, *expected.values()}) == 4
    words = [str(run), "--json", "--set", thinner, "--policy", "pretrained", "--rivals", *expected]
    monkeypatch.setattr(sys, "argv", ["agent_gain", *words])
    agent_gain.main()
    found = json.loads(capsys.readouterr().out.splitlines()[-1])
    gained = {rival: found[f"dtar over {rival}, all"]["gain_points"][0] for rival in expected}
    assert gained == pytest.approx(expected)
