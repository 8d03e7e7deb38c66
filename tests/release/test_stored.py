"""The folders and policies of both releases open whole, and keep their settings and figures.

When one of these tests fails, mend DTAR, and never a folder.
"""

import json
import re

import pandas as pd
import pytest
import yaml

import dtar
from tests.release.comparing import (
    ROUTING_TOLERANCE,
    assert_kept,
    assert_same_figures,
    assert_same_settings,
    record_of,
)
from tests.release.folders import COMMANDS, FEW_FLOWS, SHIPPED, STORED, commands_of
from tests.release.offered import dotted, part_of
from tests.support.commands import settings
from tests.support.in_process import call

RELEASES = "0.1.0", "0.2.0"
RUNS = [path.parent.relative_to(STORED).as_posix() for path in sorted(STORED.glob("*/*/run.json"))]
EVALUATED = [name for name in RUNS if "evaluate" in record_of(STORED / name)["stages"]]
# Release 0.1.0 stored no figures of the link level, so little time is spent on it.
FEW_LINKS = [*FEW_FLOWS, *settings("evaluate={snapshots: 1, link_routers: []}")]


def resume(name, folder):
    """With the very command that made the folder."""
    return call(*commands_of(name, folder)[0], "--resume")


def test_no_folder_is_missing_or_names_a_path_of_the_machine_that_made_it():
    files = [file for file in STORED.rglob("*") if file.is_file()]

    assert {name for name in COMMANDS if not name.endswith("reproduction")} < set(RUNS)
    assert not [file for file in files if re.search(rb"/(tmp|home|root|work)/", file.read_bytes())]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_whole(stored, name):
    run = dtar.load_run(folder := stored(name))
    stages = record_of(folder)["stages"]

    for file in folder.glob("*.parquet"):
        old = pd.read_parquet(file)
        pd.testing.assert_frame_equal(run.table(file.stem)[old.columns], old)
    assert run.config.train.level == record_of(folder)["config"]["train"].get("level", "domains")
    assert run.traffic_matrix(0).sum() > 0
    if "partition" in stages:
        route, satellites = run.route("Lagos", "Tokyo"), run.table("satellites")
        assert route.router == ("dtar" if "train" in stages else "flat")
        assert route.reachable
        assert list(route.names) == satellites["name"][list(route.satellites)].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", EVALUATED)
def test_a_run_resumes_reports_and_evaluates_to_its_figures(stored, name):
    folder = stored(name)
    evaluation = record_of(folder)["stages"]["evaluate"]

    if name in COMMANDS:
        resume(name, folder)
    if not (folder / "report.html").exists():
        call("report", folder)
    assert "dijkstra" in (folder / "report.html").read_text()
    assert_kept(folder, name)

    again = settings(*(f"{key}={json.dumps(to)}" for key, to in evaluation["overrides"].items()))
    policy = evaluation["policy"]
    if name.startswith("0.1.0/"):
        again, policy = again + FEW_LINKS, policy and "pretrained-domains"
    call("evaluate", folder, *again, *(["--policy", policy] if policy else []))

    assert_same_settings(folder, name)
    # A release may ship a better agent under that name.
    assert_same_figures(folder, name, without=["dtar"] * (policy == "pretrained"))


def test_a_record_of_the_first_release_means_the_domain_levels_agent_by_pretrained(stored):
    folder = stored("0.1.0/pretrained")

    call("report", folder)
    assert "--policy pretrained-domains" in (folder / "report.html").read_text()

    call("evaluate", folder, *SHIPPED, *FEW_LINKS, *settings("evaluate.routers=dtar"))
    assert record_of(folder)["stages"]["evaluate"]["policy_level"] == "links"


def test_a_capacity_is_found_again(stored):
    folder = stored(name := "0.2.0/default")

    printed = json.loads(call(*commands_of(name, folder)[1], "--json").stdout)

    new = {row["router"]: row["offered_gbps"] for row in printed}
    old = pd.read_parquet(STORED / name / "capacity.parquet").set_index("router")["offered_gbps"]
    # Near its limit, a router that loses a little more or less bears a very different load.
    assert part_of(new, old.index) == pytest.approx(old.to_dict(), rel=0.15)


@pytest.mark.parametrize("release", RELEASES)
def test_a_search_keeps_its_trials_and_its_best_config(stored, release):
    folder = stored(name := f"{release}/search")

    resume(name, folder)

    assert_same_settings(folder, name)
    trials = pd.read_parquet(STORED / name / "trials.parquet")
    pd.testing.assert_frame_equal(dtar.load_run(folder).table("trials")[trials.columns], trials)
    new, old = (
        dotted(yaml.safe_load((run / "best.yaml").read_text())) for run in (folder, STORED / name)
    )
    assert part_of(new, old) == old


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_a_reproduction_writes_its_outputs_again_from_its_jobs(stored, release):
    folder = stored(name := f"{release}/reproduction")
    for table in folder.glob("*.parquet"):
        table.unlink()

    resume(name, folder)

    assert_same_settings(folder / "setup", f"{name}/setup")
    assert_kept(folder, name, "jobs/*/*/dtar/**/*.*")
    assert_same_figures(folder, name)
    assert (folder / "report.html").exists()


def test_the_policy_of_a_reproductions_job_scores_as_it_did(stored):
    folder, job = stored("0.1.0/default"), "0.1.0/reproduction/jobs/default/seed-0/dtar"

    call("evaluate", folder, "--policy", STORED / job, *FEW_LINKS, "--set", "evaluate.routers=dtar")

    assert_same_figures(folder, job, without=["flat"])


def test_a_stored_link_level_policy_carries_what_it_did_when_it_is_named(stored):
    run = dtar.load_run(stored("0.2.0/default"))
    old = run.table("throughput").query("router == 'dtar'")

    new = run.throughput({"named": "dtar"}, policy=STORED / "0.2.0/default/policy")

    carried = old["carried_gbps"].sum()
    assert new["carried_gbps"].sum() == pytest.approx(carried, rel=ROUTING_TOLERANCE)


@pytest.mark.parametrize(
    "policy",
    [
        "0.1.0/default",
        "0.1.0/late",
        "0.1.0/format-1",
        "0.2.0/default",
        "0.2.0/domains",
        "0.2.0/reproduction/jobs/links/seed-0/dtar",
    ],
)
def test_a_stored_policy_routes_on_another_network(stored, policy):
    run = dtar.load_run(stored("0.2.0/orbits"))

    route = run.route("Lagos", "Tokyo", policy=STORED / policy)

    assert (route.router, route.reachable) == ("dtar", True)
    assert route.delay_ms >= run.route("Lagos", "Tokyo", router="flat").delay_ms - 1e-6


def test_a_newer_format_is_refused(stored):
    folder = stored("0.2.0/default")
    (folder / "run.json").write_text(json.dumps(record_of(folder) | {"format": 1000}))

    message = call("report", folder, expect=2).stderr

    assert "format 1000" in message
    assert "Upgrade DTAR" in message
