import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from dtar import load_run, plugins
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.routers.domains.heuristics import Dijkstra
from tests.support.commands import dtar, settings
from tests.support.in_process import call
from tests.support.link_runs import partitioned
from tests.support.plugin_files import K_SHORTEST, LIGHT_PATH, SAGE, SHORTEST, given
from tests.support.small_worlds import small_world

ROOT = Path(__file__).parents[1]
OWN_ROUTER = ROOT / "examples/own_router"


def light_path():
    return runpy.run_path(str(OWN_ROUTER / "light_path.py"))["LightPath"]()


@pytest.mark.parametrize("max_hops", [2, 9])
def test_the_example_router_delivers_as_much_as_dijkstra_at_a_lower_peak(max_hops):
    routers = {"own": light_path(), "dijkstra": Dijkstra()}
    rows = evaluate_routers(small_world(f"routing.max_hops={max_hops}"), routers, 3).episodes
    means = rows.groupby("router").mean(numeric_only=True)
    assert means.loc["own", "success_rate"] == means.loc["dijkstra", "success_rate"]
    assert means.loc["own", "peak_load"] < means.loc["dijkstra", "peak_load"]


@pytest.mark.parametrize("file", [LIGHT_PATH, SHORTEST, SAGE], ids=lambda file: file.name)
def test_the_manual_shows_an_example_as_it_is(file):
    _, code = file.read_text().split("\n\n", 1)
    assert any(code in (ROOT / "docs" / page).read_text() for page in ("routers.md", "python.md"))


@pytest.fixture
def loaded_run(tmp_path):
    keys = "traffic.offered_gbps=2500", "ground.capacity_gbps=400", "evaluate.routers=dijkstra"
    return partitioned(tmp_path / "run", *keys).path


def test_the_example_shortest_path_carries_what_flat_does_and_is_told_no_load(loaded_run):
    told = set()

    class Watched(runpy.run_path(str(SHORTEST))["Shortest"]):
        def paths(self, graph, flow):
            told.update((*sorted(arc), arc["capacity_gbps"]) for *_, arc in graph.edges(data=True))
            return super().paths(graph, flow)

    routers, half = {"mine": Watched(), "flat": "flat"}, {"links.capacity_gbps": 50}
    rows = load_run(loaded_run).throughput(routers, settings=half)
    mine, flat = (rows[rows["router"] == name].sum(numeric_only=True) for name in routers)
    assert mine["carried_gbps"] == pytest.approx(flat["carried_gbps"], rel=0.02)
    assert flat["carried_gbps"] < 0.95 * flat["routed_gbps"]
    assert told == {("capacity_gbps", "delay_ms", 50)}
    assert mine["live_reads"] == mine["report_records"] == 0


def test_the_example_routers_choose_their_ends_under_joint_access(tmp_path):
    ground = "ground={access: joint, gateways: builtin, capacity_gbps: 200}"
    keys = ground, "links.capacity_gbps=10", "traffic={gateway_share: 0.8, offered_gbps: 1200}"
    for file in SHORTEST, K_SHORTEST, LIGHT_PATH:
        plugins.load_file(file)
    routers = {name: name for name in ("flat", "shortest", "k-shortest", "light-path")}
    rows = load_run(partitioned(tmp_path / "run", *keys).path).throughput(routers, 1)
    means = rows.groupby("router").mean(numeric_only=True)
    flat, served = means.loc["flat"], means["served_gbps"]
    assert flat["served_gbps"] < 0.95 * flat["offered_gbps"]
    for figure in "served_gbps", "carried_gbps", "delay_ms":
        assert means.loc["shortest", figure] == pytest.approx(flat[figure], rel=0.02)
    assert min(served["k-shortest"], served["light-path"]) > served["flat"]


def test_the_example_prober_carries_more_on_more_reads_with_a_larger_k(loaded_run):
    plugins.load_file(K_SHORTEST)
    run, keys = load_run(loaded_run), ({"routers.k-shortest.k": k} for k in (1, 3))
    one, three = (run.throughput({"mine": "k-shortest"}, 1, settings=each) for each in keys)
    assert three["carried_gbps"].sum() > one["carried_gbps"].sum()
    assert three["live_reads"].min() > one["live_reads"].max() == 0


def test_plugins_get_every_table_and_their_run_opens_without_them(loaded_run):
    files, names = given(LIGHT_PATH, SHORTEST), {"light-path", "shortest"}
    keys = settings(
        "evaluate.routers=[light-path,shortest]", "evaluate.link_routers=[]", "evaluate.snapshots=1"
    )
    for command in "evaluate", "capacity":
        printed = call(command, loaded_run, *keys, *files).stdout
        assert all(name in printed for name in names)
    ends = "--from", "London", "--to", "Tokyo"
    for name in names:
        assert f"by {name}" in call("route", loaded_run, *ends, "--router", name, *files).stdout

    plugins.registered.clear()
    call("report", loaded_run)
    assert all(name in (loaded_run / "report.html").read_text() for name in names)
    for table in "throughput", "capacity":
        assert names < set(load_run(loaded_run).table(table)["router"])
    assert set(load_run(loaded_run).table("episodes")["router"]) == {"light-path"}


def test_the_example_partition_gives_each_plane_of_iridium_a_domain(tmp_path):
    keys = settings(f"partition.file={ROOT / 'examples/iridium_planes.csv'}", "routing.steps=2")
    call("partition", "iridium", *keys, "--out", tmp_path / "run")
    satellites = load_run(tmp_path / "run").table("satellites")
    assert satellites["domain"].tolist() == satellites["plane"].tolist()


@pytest.mark.slow
def test_the_example_router_scores_the_same_as_an_entry_point_and_from_python(run_copy, tmp_path):
    project = tomllib.loads((OWN_ROUTER / "pyproject.toml").read_text())["project"]
    ((name, target),) = project["entry-points"]["dtar.routers"].items()
    installed = tmp_path / "dtar_light_path-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(f"[dtar.routers]\n{name} = {target}\n")
    env = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{OWN_ROUTER}"}
    dtar("evaluate", run_copy, *settings(f"evaluate.routers=[{name}]"), env=env)
    stored = pd.read_parquet(run_copy / "episodes.parquet")
    assert stored.equals(load_run(run_copy).evaluate({name: light_path()}))


@pytest.mark.slow
def test_the_example_router_runs_as_a_script(finished_run):
    script = [sys.executable, OWN_ROUTER / "light_path.py", finished_run]
    assert subprocess.check_output(script, text=True).count("light-path") == 3


@pytest.mark.slow
def test_maskable_ppo_learns_short_paths_on_the_environment(finished_run):
    example = runpy.run_path(str(ROOT / "examples/maskable_ppo.py"))
    agent = example["as_router"](example["train"](finished_run, 4096))
    rows = load_run(finished_run).evaluate({"agent": agent, "dijkstra": "dijkstra"})
    means = rows.groupby("router").mean(numeric_only=True)
    assert means.loc["agent", "success_rate"] == 1
    assert means.loc["agent", "hops"] < 1.25 * means.loc["dijkstra", "hops"]
