import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from dtar import load_run
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.routers.domains.heuristics import Dijkstra
from tests.support.commands import dtar, settings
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


def test_the_manual_shows_the_example_router_as_it_is():
    _, code = (OWN_ROUTER / "light_path.py").read_text().split("\n\n", 1)
    assert code in (ROOT / "docs/routers.md").read_text()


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
