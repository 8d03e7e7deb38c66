"""A script written against the commands of release 0.2.0's manual.

It passes on that release, and names nothing that came later. Mend DTAR, and never the script.
"""

import json
import os
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import dtar
from tests.release.folders import FEW_ROUTERS, SHORT_REPRODUCTION, SHORT_SEARCH
from tests.release.offered import (
    BRIEF,
    EPISODES,
    MANUAL,
    OFFERED,
    ROUTERS,
    SATELLITES,
    SCENARIOS,
    routers_in,
)
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.orbit_files import tle_text, walker_orbits

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("shared_ray")]
SUBMIT = Path(__file__).parents[2] / "cluster/submit.py"
ONE_JOB = settings("reproduce={variants: [links-uniform], baselines: [], bound_episodes: 0}")
BUDGETS = {
    "run": BRIEF,
    "partition": BRIEF,
    "evaluate": settings("evaluate={episodes: 1, snapshots: 1}"),
    "capacity": settings("evaluate.snapshots=1"),
    "tune": [*BRIEF, *SHORT_SEARCH, "--trials", "1"],
    "reproduce": [*BRIEF, *ONE_JOB, *settings("reproduce.seeds=0")],
}


def test_inspecting_files_of_ones_own(stored):
    Path("own.tle").write_text(tle_text(walker_orbits(inclination_deg=53.05)))
    Path("demand.csv").write_text("source,destination,volume,step\nLagos,Tokyo,12.5,0\n")
    files = (
        "constellation.elements=own.tle",
        "traffic.cities=cities.csv",
        "traffic.demand=demand.csv",
    )
    asked = "inspect", *settings(*files, "constellation.shell=53.05", "routing.steps=2")

    facts = json.loads(call(*asked, "--json").stdout)

    assert set(OFFERED["inspection_fields"]) <= set(facts)
    assert (facts["cities"], facts["demand_total"]) == (6, 12.5)
    assert facts["satellites"] == sum(facts["planes"]) == len(walker_orbits())
    assert [shell["satellites"] for shell in facts["shells"]] == [facts["satellites"]]
    assert str(facts["satellites"]) in call(*asked).stdout


def test_one_stage_at_a_time(run):
    folder = call("partition", *BRIEF).stdout.split()[-1]
    assert dtar.load_run(folder).route("Lagos", "Tokyo").router == "flat"
    call("evaluate", folder, *FEW_ROUTERS, "--policy", run.path)
    assert "dtar" in routers_in(folder, "throughput")
    call("train", folder)
    call("train", folder, expect=2)
    call("train", folder, "--resume", *settings("train.steps=1024"))
    call("evaluate", folder, *settings("evaluate.routers=[dtar,ecmp]", "evaluate.episodes=1"))
    call("report", folder)

    assert dtar.load_run(folder).table("training")["steps"].max() >= 1024
    assert routers_in(folder) == {"dtar", "ecmp"}
    assert Path(folder, "report.html").exists()


def test_capacity(run):
    printed = json.loads(
        call("capacity", run.path, *FEW_ROUTERS, "--loss", "0.05", "--json").stdout
    )

    assert {row["router"] for row in printed} >= {"dtar", "dijkstra", "flat", "summary-cost"}
    assert all({"offered_gbps", "ground_blocked_share"} <= set(row) for row in printed)
    for name in "capacity", "capacity_curve":
        assert len(dtar.load_run(run.path).table(name)[OFFERED["columns"][name]])


def test_a_run_is_resumed_or_replaced_only_when_asked(run):
    before = run.table("training")
    call("run", *BRIEF, "--out", run.path, expect=2)
    call("run", "--out", run.path, "--resume", *settings("seed=1"), expect=2)
    call("run", "--out", run.path, "--resume")
    pd.testing.assert_frame_equal(run.table("training"), before)

    call("partition", *BRIEF, *settings("partition.method=uniform"), "--out", run.path, "--force")
    assert not (run.path / "policy").exists()


def test_evaluating_under_other_rules(run):
    before = run.table("episodes").set_index("router")["peak_load"]
    changes = "routing.telemetry_delay=2", "routing.flows_per_step=9", "agent.choice=best"

    call("evaluate", run.path, *settings(*changes, "links.capacity_gbps=50"), "--details")

    after = run.table("episodes").set_index("router")["peak_load"]
    assert all(after[router].mean() > before[router].mean() for router in ROUTERS)
    assert dtar.load_run(run.path).config.routing.telemetry_delay == 0


def test_training_again_with_another_agent_and_reward(run):
    call(
        "train",
        run.path,
        "--force",
        *settings("train.level=domains", "agent.head=paper", "reward.load=0"),
    )
    call("evaluate", run.path, *FEW_ROUTERS)

    policy = json.loads((run.path / "policy/policy.json").read_text())
    assert policy["agent"]["head"] == "paper"
    assert policy["edges"]
    assert "dtar" in routers_in(run.path)


def test_the_submit_script_takes_the_arguments_of_dtar(run, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(SUBMIT), "partition", *BRIEF, "--out", "runs/job"])

    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(SUBMIT), run_name="__main__")

    assert not stop.value.code
    assert len(dtar.load_run("runs/job").table("satellites")) == SATELLITES


def test_every_router_by_name_and_one_from_an_entry_point(run, tmp_path):
    installed = tmp_path / "own_router-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: own-router\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text("[dtar.routers]\nown = own_router:Own\n")
    (tmp_path / "own_router.py").write_text(
        "import dtar, networkx\n"
        "class Own(dtar.GraphRouter):\n"
        "    def path(self, graph, flow):\n"
        "        return networkx.shortest_path(graph, flow.source, flow.destination)\n"
    )
    names = [*OFFERED["values"]["evaluate.routers"][0], "own"]
    asked = "evaluate", run.path, *settings(f"evaluate.routers={','.join(names)}")
    paths = os.pathsep.join(map(str, (tmp_path, SUBMIT.parents[1])))

    subprocess.run(
        [sys.executable, "-m", "dtar", *asked], env=os.environ | {"PYTHONPATH": paths}, check=True
    )

    assert routers_in(run.path, "link_episodes") == set(names)
    for name in "qrlsn", "cdpar-masked":
        assert {"steps", "seconds", "reward"} <= set(
            pd.read_parquet(run.path / "baselines" / name / "training.parquet")
        )
        assert len(run.evaluate({name: name})) == EPISODES * len(SCENARIOS)


@pytest.mark.parametrize("page", [page for page in MANUAL if "commands" in MANUAL[page]])
def test_the_commands_of_a_page_at_a_small_budget(run, page):
    for name in "starlink.tle", "oneweb.tle":
        shutil.copy("orbits.tle", name)
    for name, text in MANUAL[page].get("files", {}).items():
        Path(name).write_text(text, encoding="utf-8")

    for line in MANUAL[page]["commands"]:
        _, command, *arguments = shlex.split(line)
        assert call(command, *arguments, *BUDGETS.get(command, ())).stdout, line


@pytest.mark.parametrize(
    "choices",
    [
        "partition.pick=equal traffic.motion=frozen agent.encoder=mlp ground.access=shortest",
        "partition.pick=routed constellation.pattern=star train.fast=false train.workers=1",
        "train.level=domains agent.features=[] agent.edge_price=false train.horizon=day",
    ],
)
def test_a_run_with_other_choices(run, choices):
    call("run", *BRIEF, *settings(*choices.split()), "--out", "runs/other")

    assert routers_in("runs/other") >= set(ROUTERS)


def test_a_search_and_the_partition_of_its_best_config(run):
    space = settings("tune.space={reward.congestion_ms: [50, 200], train.epochs: [1, 2]}")
    search = Path("runs/search")
    call("tune", "--trials", "1", *BRIEF, *SHORT_SEARCH, *space, "--out", search)
    call("tune", "--out", search, "--resume", "--trials", "2")
    call("partition", search / "best.yaml", "--out", "runs/tuned")

    searched, tuned = dtar.load_run(search), dtar.load_run("runs/tuned")
    trials = searched.table("trials")[[*OFFERED["trial_columns"], *searched.config.tune.space]]
    assert len(trials) == 2
    assert set(trials["status"]) <= {"completed", "stopped"}
    assert list(search.glob("tensorboard/trial-000/events.*"))
    pd.testing.assert_frame_equal(tuned.table("satellites"), searched.table("satellites"))


def test_a_reproduction_and_the_policy_of_one_of_its_jobs(run):
    more = settings(
        "reproduce.variants=links,default,mlp,no-cost-to-go", "reproduce.bound_episodes=1"
    )
    call("reproduce", *BRIEF, *SHORT_REPRODUCTION, *more, "--out", (paper := Path("runs/paper")))
    call("evaluate", run.path, "--policy", paper / "jobs/default/seed-0/dtar")

    columns = OFFERED["columns"] | {"bounds": ["scenario", "episode", "bound"]}
    for name in "episodes", "link_episodes", "training", "bounds", "throughput", "capacity":
        assert len(pd.read_parquet(paper / f"{name}.parquet")[["variant", "seed", *columns[name]]])
    files = ["report.html", "reproduce.json", "setup/run.json"]
    files += [
        f"tables/{name}.{form}"
        for name in OFFERED["reproduction_tables"]
        for form in ("csv", "md", "tex")
    ]
    files += [
        f"figures/{name}.{form}"
        for name in ("link-level", "comparison", "ablation", "convergence")
        for form in ("pdf", "svg")
    ]
    assert not [file for file in files if not (paper / file).exists()]
