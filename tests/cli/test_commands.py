import json
import os
import shutil
from dataclasses import asdict

import pandas as pd
import pytest
import yaml

from dtar import load_run
from tests.support.commands import SMALL, dtar, settings
from tests.support.in_process import call
from tests.support.orbit_files import tle_text, walker_orbits

pytestmark = pytest.mark.usefixtures("without_ray")

UNIFORM = (*SMALL, "partition.method=uniform", "evaluate.routers=[dijkstra, ecmp, marginal-cost]")
CITIES = "name,latitude,longitude\nQuito,-0.2,-78.5\nAccra,5.6,-0.2\nHanoi,21,105.8\nPole,90,0\n"
DEMAND = "source,destination,volume,step\nQuito,Hanoi,3,1\nAccra,Quito,1.5,4\nPole,Accra,0.5,4\n"


@pytest.fixture
def own_files(tmp_path):
    """Settings for orbits, cities and a demand that is idle in all steps but two."""
    folder, other_shell = tmp_path / "own", walker_orbits(1, 1, 700, 98, first=900)
    files = {
        "constellation.elements": (
            "orbits.tle",
            tle_text(walker_orbits(8, 12, 1500, 50) + other_shell),
        ),
        "traffic.cities": ("cities.csv", CITIES),
        "traffic.demand": ("demand.csv", DEMAND),
    }
    folder.mkdir()
    for name, text in files.values():
        (folder / name).write_text(text)
    return [f"{key}={folder / name}" for key, (name, _) in files.items()]


@pytest.mark.parametrize("arguments", [["--help"], ["config", "paper"]], ids=" ".join)
def test_help_and_config_import_neither_torch_nor_ray(arguments):
    done = dtar(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"torch", "ray", "numba", "pandas"}


def test_config_prints_the_resolved_keys():
    printed = yaml.safe_load(call("config", "oneweb", "--set", "seed=7").stdout)
    assert (printed["seed"], printed["constellation"]["pattern"]) == (7, "star")
    assert printed["partition"]["domains"] == 18
    released = yaml.safe_load(call("config", "oneweb", "--set", "train.level=domains").stdout)
    assert released["partition"]["domains"] == 37


def test_inspect_prints_the_facts_of_a_walker_constellation():
    facts = json.loads(call("inspect", *settings(*SMALL), "--json").stdout)
    expected = {"satellites": 48, "planes": [8] * 6, "links": 96, "left_out": [], "cities": 1000}
    assert {name: facts[name] for name in expected} == expected
    assert facts["demand_total"] is None


def test_inspect_tells_what_was_read_and_left_out_of_a_users_files(own_files):
    arguments = "inspect", *settings(*SMALL, *own_files)
    facts = json.loads(call(*arguments, "--json").stdout)
    assert (facts["satellites"], facts["planes"]) == (96, [12] * 8)
    assert (facts["cities"], facts["demand_total"]) == (4, 5)
    (left_out,) = facts["left_out"]
    assert left_out["name"] == "SAT-900" and left_out["reason"]
    text = call(*arguments).stdout
    assert all(part in text for part in ("SAT-900", "Pole (5 of 5 steps)", "10.00% uncovered"))


def test_inspect_sums_up_objects_that_are_left_out_for_one_kind_of_reason(tmp_path):
    climbing = [
        orbit
        for at in range(20)
        for orbit in walker_orbits(1, 1, 400 + 40 * at, 50, first=900 + at)
    ]
    other_shell = walker_orbits(4, 8, 2000, 80, first=500)
    elements = tmp_path / "orbits.tle"
    elements.write_text(tle_text(walker_orbits(8, 12, 1500, 50) + climbing + other_shell))
    arguments = "inspect", *settings(*SMALL, f"constellation.elements={elements}")
    shell, raising = [line for line in call(*arguments).stdout.splitlines() if line[:2] == "  "]
    assert shell.startswith("  another shell: at 80° and ") and " km: 32: SAT-500, " in shell
    assert raising.startswith("  still raising its orbit, parked or descending: 20: SAT-900, ")
    left_out = json.loads(call(*arguments, "--json").stdout)["left_out"]
    assert len({item["reason"] for item in left_out}) == 21


def test_each_call_without_out_gets_a_new_folder_and_prints_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = [call("partition", *settings(*UNIFORM)).stdout.split()[-1] for _ in range(2)]
    assert sorted(printed) == sorted(f"runs/{run.name}" for run in (tmp_path / "runs").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    "tiny",
    [
        ("partition.domains=2",),
        ("partition.domains=48", "routing.steps=3"),
        ("constellation.planes=1", "partition.domains=3"),
        ("constellation.planes=2", "partition.method=metis"),
        ("constellation={planes: 1, per_plane: 2}", "partition.domains=2"),
        ("routing={steps: 1, flows_per_step: 1, telemetry_delay: 3}", "evaluate.episodes=1"),
    ],
    ids=" ".join,
)
def test_a_tiny_case_is_partitioned_and_evaluated(tiny, tmp_path):
    call("partition", *settings(*UNIFORM, *tiny, "routing.max_hops=47"), "--out", tmp_path)
    assert "marginal-cost" in call("evaluate", tmp_path).stdout
    for name in ("episodes", "link_episodes"):
        table = load_run(tmp_path).table(name)
        assert (table["success_rate"] == 1).all() and table.notna().all(axis=None)


@pytest.mark.slow
def test_a_run_on_a_users_files_works_when_moved_and_without_the_originals(own_files, tmp_path):
    first, moved = tmp_path / "first", tmp_path / "moved"
    told = call("partition", *settings(*UNIFORM, *own_files), "--out", first).stderr
    assert "10.00% of the demand" in told
    call("evaluate", first, "--set", "evaluate.trace=true")
    before = load_run(first).table("episodes"), load_run(first).route("Quito", "Hanoi", at=600)
    assert set(load_run(first).table("flows")["step"]) <= {1, 4}
    first.rename(moved)
    shutil.rmtree(tmp_path / "own")
    call("evaluate", moved)
    run = load_run(moved)
    pd.testing.assert_frame_equal(run.table("episodes"), before[0])
    assert run.route("Quito", "Hanoi", at=600) == before[1] and before[1].reachable
    assert [run.traffic_matrix(step).sum() for step in range(5)] == [0, 3, 0, 0, 1.5]
    assert not (moved / "flows.parquet").exists()


def test_route_prints_one_object_for_each_time_as_python_gives_it(finished_run):
    places = "--from", "Manila", "--to", "-33.9,151.2"
    printed = json.loads(
        call("route", finished_run, *places, "--at", 0, "--at", 900, "--json").stdout
    )
    assert [found["at"] for found in printed] == [0, 900]
    for found in printed:
        route = load_run(finished_run).route("Manila", (-33.9, 151.2), found["at"], "dtar")
        assert (found["reachable"], found["reason"]) == (True, None)
        for name in ("satellites", "domains", "delay_ms"):
            assert found[name] == getattr(route, name)
    assert f"{printed[0]['delay_ms']:.2f} ms" in call("route", finished_run, *places).stdout


@pytest.mark.slow
@pytest.mark.parametrize("router", ["flat", "summary-cost", "marginal-cost", "dtar"])
def test_a_small_route_loads_no_compiler_and_is_the_compiled_one(finished_run, router):
    asked = "route", finished_run, "--from", "Manila", "--to", "Lima", "--router", router, "--json"
    done = dtar(*asked, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    # PyG, which a policy of the domain level needs, loads numba by itself.
    assert "| dtar.api" in done.stderr and ("numba" in done.stderr) == (router == "dtar")
    assert "Warning" not in done.stderr
    compiled = load_run(finished_run).route("Manila", "Lima", router=router)
    assert compiled.reachable and json.loads(done.stdout) == [asdict(compiled)]


@pytest.mark.slow
def test_a_policy_routes_on_a_constellation_that_it_never_saw(finished_run, tmp_path):
    other = "constellation={planes: 7, per_plane: 10, pattern: star}", "partition.domains=10"
    call("partition", *settings(*UNIFORM, *other, "routing.steps=10"), "--out", tmp_path)
    asked = settings("evaluate.routers=[dtar, dijkstra]")
    call("evaluate", tmp_path, *asked, "--policy", finished_run)
    run = load_run(tmp_path)
    learned, shortest = (
        run.table("episodes").query(f"router == '{name}'") for name in ("dtar", "dijkstra")
    )
    assert learned["success_rate"].tolist() == shortest["success_rate"].tolist()
    assert learned["hops"].mean() < 1.5 * shortest["hops"].mean()
    assert run.route("Manila", "Lima", policy=finished_run).router == "dtar"
    assert run.route("Manila", "Lima").router == "flat"


@pytest.mark.slow
def test_an_evaluation_can_sample_a_policy_that_was_trained_to_take_the_best_hop(run_copy):
    def cv(choice):
        call("evaluate", run_copy, "--set=evaluate.routers=dtar", f"--set=agent.choice={choice}")
        return pd.read_parquet(run_copy / "episodes.parquet")["cv"].tolist()

    assert cv("auto") == cv("best") != cv("sample")
