import json
import shutil

import pytest

from dtar import load_run
from dtar.runs.folder import RunFolder
from dtar.runs.lock import locked
from tests.support.commands import FLEET, settings
from tests.support.in_process import call
from tests.support.link_runs import partitioned
from tests.support.stored_runs import give_policy

pytestmark = pytest.mark.usefixtures("without_ray")
FEW = "evaluate.link_routers=[]", "evaluate.routers=dijkstra", "evaluate.snapshots=1"


def capacities(*arguments):
    output = call("capacity", *arguments, "--json")
    return {row.pop("router"): row for row in json.loads(output.stdout)}, output.stderr


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    path = partitioned(tmp_path_factory.mktemp("capacity") / "run", "ground.capacity_gbps=900").path
    return path, capacities(path, "--loss", 0.05)[0]


@pytest.fixture
def run(measured, tmp_path):
    return shutil.copytree(measured[0], tmp_path / "run")


def test_every_router_gets_a_load_and_none_passes_the_optimum(measured):
    found = measured[1]
    assert list(found) == ["dijkstra", "flat", "summary-cost", "flat-live", "optimum"]
    assert set(found["flat"]) == {
        *("sellable_gbps", "limited_by", "offered_gbps", "ground_blocked_share"),
        *("live_reads", "report_records", "widenings_per_flow"),
    }
    assert (found["flat"]["limited_by"], found["flat"]["live_reads"]) == ("link", 0)
    for column in "sellable_gbps", "offered_gbps":
        loads = {name: row[column] for name, row in found.items()}
        assert loads["flat"] < loads["flat-live"] <= loads["optimum"] == max(loads.values())


@pytest.mark.parametrize("router", ["flat", "summary-cost"])
def test_an_evaluation_at_that_load_agrees(measured, run, router):
    def at(load):
        call(
            "evaluate",
            run,
            *settings(f"traffic.offered_gbps={load}", "evaluate.link_routers=summary-cost"),
        )
        rows = (
            load_run(run)
            .table("throughput")
            .query("scenario == 'normal' and router == @router", local_dict={"router": router})
        )
        total = rows.sum(numeric_only=True)
        blocked = total["ground_blocked_gbps"] / total["offered_gbps"]
        return 1 - total["carried_gbps"] / total["routed_gbps"], blocked

    found = measured[1][router]
    lost, blocked = at(found["offered_gbps"])
    assert lost <= 0.05 < at(1.25 * found["offered_gbps"])[0]
    assert blocked == pytest.approx(found["ground_blocked_share"])


@pytest.mark.slow
def test_an_evaluation_keeps_the_finer_curve_unless_its_keys_differ(run):
    call("evaluate", run)
    assert not (run / "coarse_curve.parquet").exists()
    call("evaluate", run, *settings("links.capacity_gbps=50"))
    assert load_run(run).table("coarse_curve")["router"].nunique() == 5
    call("report", run)
    page = (run / "report.html").read_text()
    assert "measured with <code>links.capacity_gbps=100.0</code>" in page


def test_new_capacities_drop_the_report_and_a_new_training_drops_them(run):
    call("report", run)
    printed = call("capacity", run, *settings(*FEW)).stdout
    assert printed.startswith("The network can sell ")
    assert "dtar report" in printed and not (run / "report.html").exists()
    folder = RunFolder.open(run)
    assert folder.record["stages"]["capacity"]["overrides"]["evaluate.snapshots"] == 1
    give_policy(folder)
    assert not folder.is_done("capacity") and not list(run.glob("*capacity*"))


def test_a_folder_in_use_is_refused(run):
    with locked(run):
        assert "Another DTAR process" in call("capacity", run, expect=2).stderr


def test_where_the_ground_saturates_first_it_says_so(run):
    found, told = capacities(run, *settings(*FEW, "ground.capacity_gbps=2"))
    assert "What can be sold is sellable_gbps" in told
    assert all(row["sellable_gbps"] < row["offered_gbps"] for row in found.values())
    assert {row["limited_by"] for row in found.values()} <= {"uplink", "downlink"}
    assert all(row["ground_blocked_share"] > 0.5 for row in found.values())


def test_a_router_that_loses_on_empty_links_has_no_capacity(run):
    found, told = capacities(run, *settings(*FEW, "routing.max_hops=1"), "--loss", 0.001)
    assert (found["dijkstra"]["sellable_gbps"], found["dijkstra"]["offered_gbps"]) == (0, None)
    assert found["flat"]["offered_gbps"] > 0
    assert "is lost by dijkstra" in told and "routing.max_hops" in told


def test_the_shells_of_a_fleet_add_up_to_the_total(tmp_path):
    partitioned(tmp_path, *FLEET, *FEW)
    printed = call("capacity", tmp_path).stdout
    rows = [line.split() for line in printed.split("Each shell, ")[1].splitlines()]
    routed = {words[1]: float(words[2].replace(",", "")) for words in rows if words[:1] == ["flat"]}
    assert routed["0"] + routed["1"] == pytest.approx(routed["all"], rel=0.01)
    assert min(routed.values()) > 0
