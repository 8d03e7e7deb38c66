"""What becomes of results that are replaced, and of a run that a what-if starts from."""

import shutil

import pandas as pd
import pytest

from dtar import load_run
from dtar.models.locations import evaluated_policy
from dtar.report.links.capacities import StoredCapacities
from dtar.runs.folder import RunFolder
from dtar.runs.transaction import replace_all
from tests.support.commands import settings
from tests.support.disks import room_for_files_of
from tests.support.in_process import call, contents
from tests.support.link_runs import partitioned
from tests.support.stored_runs import drop_hashes, give_policy, policy_contents

SLOWER = settings("links.capacity_gbps=50")


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """`run` has an evaluation and capacities, both with the policy in `lent`."""
    home = tmp_path_factory.mktemp("measured")
    give_policy(partitioned(home / "run", "evaluate.link_routers=[]", "evaluate.snapshots=1"))
    replace_all(home / "lent", policy_contents(scale=0.5))
    for command in "capacity", "evaluate":
        call(command, home / "run", "--policy", home / "lent")
    return home


@pytest.fixture
def run(measured, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(measured, tmp_path / "home"))
    return tmp_path / "home/run"


def differences(run):
    return StoredCapacities(RunFolder.open(run)).differences


def test_capacities_are_not_those_of_a_new_policy_in_the_same_place(run):
    assert differences(run) == [] and not (run / "coarse_curve.parquet").exists()
    replace_all(run.parent / "lent", policy_contents(scale=2))
    call("evaluate", run, "--policy", "lent")
    assert differences(run) == ["--policy ../lent as it was then"]
    assert (run / "coarse_curve.parquet").exists() and (run / "replaced/evaluate-1").exists()


def test_the_same_policy_in_another_place_repeats_the_evaluation(run):
    call("evaluate", run, "--policy", shutil.move("lent", "moved"))
    assert differences(run) == [] and not (run / "replaced").exists()


def test_a_path_alone_does_not_show_that_two_policies_are_the_same(run):
    drop_hashes(run)
    assert differences(run) == ["--policy ../lent as it was then"]


@pytest.mark.parametrize(
    ("stage", "table", "change"),
    [("evaluate", "throughput", SLOWER), ("capacity", "capacity", ["--loss", 0.2])],
)
def test_replaced_results_are_kept_as_a_run(run, stage, table, change):
    old = load_run(run).table(table)
    told = call(stage, "run", "--policy", "lent", *change).stderr
    assert f"is kept as the run run/replaced/{stage}-1." in told
    assert not load_run(run).table(table).equals(old)

    kept = RunFolder.open(f"run/replaced/{stage}-1")
    pd.testing.assert_frame_equal(kept.table(table), old)
    assert evaluated_policy(kept) == "lent"
    call("report", kept.path)


@pytest.mark.parametrize("stage", ["evaluate", "capacity"])
def test_a_full_disk_keeps_the_old_results(run, stage):
    before = contents(run)
    with room_for_files_of(5000):
        told = call(stage, run, "--policy", "lent", expect=1).stderr
    assert "What was saved before is kept" in told and contents(run) == before


def test_a_what_if_gives_a_whole_run_and_does_not_touch_the_first(run):
    (run / ".lock").unlink()
    before = {file: file.stat().st_mtime_ns for file in (run, *run.rglob("*"))}
    assert "dtar report new" in call("evaluate", run, "--out", "new", *SLOWER).stdout
    assert {file: file.stat().st_mtime_ns for file in (run, *run.rglob("*"))} == before

    call("evaluate", run, *SLOWER)
    expected = load_run(run).table("throughput")
    shutil.rmtree(run)
    pd.testing.assert_frame_equal(load_run("new").table("throughput"), expected)
    call("report", "new")
    assert list(RunFolder.open("new").record["stages"]) == [
        *("partition", "train", "evaluate", "report")
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "run"], "already holds a run"),
        (["--out", "lent"], "is not empty"),
        (["--out", "new", "--set", "seed=1"], "cannot change seed"),
    ],
)
def test_a_refused_what_if_writes_nothing(run, arguments, message):
    before = sorted(run.parent.rglob("*"))
    assert message in call("evaluate", run, *arguments, expect=2).stderr
    assert sorted(run.parent.rglob("*")) == before
