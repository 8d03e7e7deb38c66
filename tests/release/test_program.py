"""A program written against the manual and the examples of release 03bc5d7.

It passes on that release, and names nothing that came later. Mend DTAR, and never the program.
"""

import json
import os
import runpy
import shutil
import subprocess
import sys
from contextlib import chdir
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import gymnasium
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import dtar
from tests.release.folders import SHORT_REPRODUCTION, SHORT_SEARCH, STORED, TINY
from tests.release.offered import DEFAULTS, OFFERED
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.orbit_files import tle_text, walker_orbits

SUBMIT = Path(dtar.__file__).parents[1] / "cluster/submit.py"
BRIEF = [*TINY, *settings("partition.generations=2", "train.steps=256")]
SATELLITES, DOMAINS, EPISODES = 24, 6, 2
SCENARIOS = {"normal", "surge", "fault"}
ROUTERS = DEFAULTS["evaluate.routers"]


@pytest.fixture(scope="module")
def made(shared_ray, tmp_path_factory):
    folder = tmp_path_factory.mktemp("program")
    shutil.copy(STORED / "cities.csv", folder)
    extras = settings("evaluate.trace=true", "evaluate.bound_episodes=1")
    with chdir(folder):
        call("run", *BRIEF, *extras, "--out", "runs/default")
    return folder


@pytest.fixture
def run(made, tmp_path, monkeypatch):
    """`runs/default`, in a working folder of the test's own."""
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "own"))
    return dtar.load_run("runs/default")


def routers_in(folder, table="episodes"):
    return set(dtar.load_run(folder).table(table)["router"])


class LightPath(dtar.GraphRouter):
    def path(self, graph, flow: dtar.Flow):
        assert flow.size > 0 and 0 <= flow.step < 8 and 0 <= flow.rng.random() < 1
        assert {"traffic", "surging", "fault_share"} <= set(graph.nodes[flow.source])
        ends = flow.source, flow.destination
        if not nx.has_path(graph, *ends):
            return None
        lightest = nx.shortest_path(graph, *ends, weight=lambda a, b, edge: 1 + edge["load"])
        return lightest if len(lightest) - 1 <= flow.max_hops else nx.shortest_path(graph, *ends)


class Downhill(dtar.Router):
    def route(self, flows: dtar.Flows, rng):
        edges, count = flows.world.graph.edges, len(flows.source)
        assert flows.size.shape == flows.step.shape == flows.destination.shape == (count,)
        assert flows.loads.shape == flows.working.shape == (count, len(edges))
        for each in flows.distance, flows.domain_load, flows.surging, flows.fault_share:
            assert each.shape == (count, DOMAINS)
        paths = np.full((count, flows.world.max_hops + 1), -1)
        for row, here in enumerate(flows.source):
            graph, path = nx.Graph(edges[flows.working[row]].tolist()), [here]
            while 0 < flows.distance[row, path[-1]] <= flows.world.max_hops:
                path.append(min(graph[path[-1]], key=flows.distance[row].__getitem__))
            paths[row, : len(path)] = path
        return paths


def nearest_allowed(observations):
    from dtar.envs.observation import Node

    to_go = observations["nodes"][..., Node.HOP_DISTANCE]
    return np.where(observations["action_mask"] == 1, to_go, np.inf).argmin(axis=-1)


def test_the_public_names():
    names = {"AgentRouter", "Flow", "Flows", "GraphRouter", "IllegalMove", "InputError"}
    names |= {"Route", "Router", "Run", "load_run"}

    assert names <= set(dtar.__all__)
    assert all(callable(getattr(dtar, name)) for name in names)
    assert issubclass(dtar.InputError, ValueError)
    assert call("--version").stdout == f"dtar {dtar.__version__}\n"
    assert dtar.Flow(0, 1, 2.0, 3, 9, None).max_hops == 9


def test_the_files_of_a_run(run):
    record = json.loads((run.path / "run.json").read_text())
    policy = json.loads((run.path / "policy/policy.json").read_text())

    assert {"format", "config", "versions", "inputs", "stages"} <= set(record)
    assert {"partition", "train", "evaluate", "report"} <= set(record["stages"])
    assert {"format", "agent", "steps"} <= set(policy)
    for name in "inputs/cities.csv", "policy/weights.safetensors", "checkpoints/training.pt":
        assert (run.path / name).stat().st_size
    assert list(run.path.glob("tensorboard/training/events.*"))
    assert "marginal-cost" in (run.path / "report.html").read_text()


@pytest.mark.parametrize("name", OFFERED["columns"])
def test_the_columns_of_a_table(run, name):
    table = run.table(name)[OFFERED["columns"][name]]

    assert name == "faults" or table.notna().any().all()


def test_the_rows_of_the_tables(run):
    rows = run.table("episodes").groupby(["scenario", "router"])["cv"].count()

    assert all(rows[scenario, router] == EPISODES for scenario in SCENARIOS for router in ROUTERS)
    assert routers_in(run.path, "link_episodes") >= {*ROUTERS, "flat"}
    assert "uniform" in set(run.table("references")["method"])
    (chosen,) = run.table("front").query("chosen")["domains"]
    assert chosen.tolist() == run.table("satellites")["domain"].tolist()


def test_the_config_and_the_traffic_of_a_run(run):
    assert isinstance(run, dtar.Run)
    assert run.path == Path("runs/default")
    assert run.config.partition.domains == DOMAINS
    for group, _, name in (key.rpartition(".") for key in DEFAULTS):
        assert hasattr(getattr(run.config, group) if group else run.config, name)
    assert sparse.issparse(matrix := run.traffic_matrix(step=1))
    assert matrix.shape == run.traffic_matrix().shape == (SATELLITES, SATELLITES)
    assert matrix.sum() > 0
    with pytest.raises(dtar.InputError):
        run.table("no-such-table")


def test_routes(run):
    flat = run.route(source="Lagos", destination=(35.7, 139.7), at=20.0, router="flat")
    asked = "route", run.path, "--from", "Lagos", "--to", "35.7,139.7", "--at", "20"
    first, second = json.loads(call(*asked, "--at", "60", "--router", "flat", "--json").stdout)

    assert isinstance(flat, dtar.Route)
    assert set(OFFERED["route_fields"]) <= set(first)
    assert first == json.loads(json.dumps(asdict(flat)))
    assert (first["at"], second["at"]) == (20, 60)
    assert flat.names[0] in call(*asked, "--router", "flat").stdout
    assert call(*asked, "--policy", "pretrained").stdout
    assert run.route("Lagos", "Tokyo").router == "dtar"
    others = [{"router": router} for router in (None, "marginal-cost", LightPath(), Downhill())]
    others += [{"policy": policy} for policy in ("pretrained", run.path, STORED / "default")]
    for options in others:
        route = run.route("Lagos", "Tokyo", 20.0, **options)
        assert route.reachable and len(route.satellites) == len(route.names) and route.domains
        assert route.delay_ms >= flat.delay_ms - 1e-6


def test_routers_of_ones_own(run):
    own = {"light": LightPath(), "arrays": Downhill(), "agent": dtar.AgentRouter(nearest_allowed)}

    rows = run.evaluate(own | {"dijkstra": "dijkstra"})
    means = rows.groupby("router")[["success_rate", "hops"]].mean()

    assert set(OFFERED["columns"]["episodes"]) <= set(rows)
    assert means["success_rate"].nunique() == 1
    assert means["hops"]["arrays"] == means["hops"]["agent"] == means["hops"]["dijkstra"]
    assert len(run.evaluate(routers={"dtar": "dtar"}, episodes=1)) == len(SCENARIOS)


def test_python_scores_a_router_as_the_run_did(run):
    columns = OFFERED["columns"]["episodes"]
    for name in "dtar", "marginal-cost":
        stored = run.table("episodes").query(f"router == '{name}'").reset_index(drop=True)
        pd.testing.assert_frame_equal(run.evaluate({name: name})[columns], stored[columns])


def test_an_illegal_move(run):
    class Elsewhere(dtar.GraphRouter):
        def path(self, graph, flow):
            return [flow.destination]

    with pytest.raises(dtar.IllegalMove, match="mine"):
        run.evaluate({"mine": Elsewhere()})


def test_the_gymnasium_environment(run):
    env = gymnasium.make("dtar.envs:DTAR-Routing-v0", run="runs/default", scenario="fault")
    graph, (observation, _) = env.unwrapped.graph, env.reset(seed=0)

    assert {name: value.shape for name, value in observation.items()} == {
        "nodes": (DOMAINS, 6),
        "edges": (len(graph.edges), 5),
        "network": (4,),
        "flow": (3,),
        "action_mask": (DOMAINS,),
    }
    assert (graph.sizes.sum(), len(graph.border_links)) == (SATELLITES, DOMAINS)
    total, over = 0, False
    while not over:
        assert env.unwrapped.action_masks().tolist() == (observation["action_mask"] == 1).tolist()
        observation, reward, over, _, _ = env.step(nearest_allowed(observation))
        total += reward
    # The sum's sign depends on the partition. A masked action drops each flow, for r_f + β.
    observation, rewards, over = env.reset(seed=0)[0], [], False
    while not over:
        observation, reward, over, _, _ = env.step(observation["flow"][0])
        rewards.append(reward)
    assert rewards == pytest.approx([-1.03] * len(rewards))
    assert total > sum(rewards) / 2


@pytest.mark.parametrize("name", OFFERED["observation_columns"])
def test_the_names_of_the_observations_columns(name):
    columns = getattr(import_module("dtar.envs.observation"), name)

    assert [columns[column] for column in OFFERED["observation_columns"][name]] == list(
        range(len(OFFERED["observation_columns"][name]))
    )


def test_an_import_registers_the_environment_with_rllib(run):
    from ray.tune.registry import ENV_CREATOR, _global_registry

    import_module("dtar.cluster.trainer")
    env = _global_registry.get(ENV_CREATOR, "DTAR-Routing-v0")({"run": "runs/default"})

    assert env.reset(seed=0)[0]["nodes"].shape == (DOMAINS, 6)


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
    assert str(facts["satellites"]) in call(*asked).stdout


def test_one_stage_at_a_time(run):
    folder = call("partition", *BRIEF).stdout.split()[-1]
    assert dtar.load_run(folder).route("Lagos", "Tokyo").router == "flat"
    for policy in "pretrained", run.path, STORED / "default", STORED / "format-1":
        call("evaluate", folder, "--policy", policy)
        assert "dtar" in routers_in(folder)
    call("train", folder)
    call("train", folder, expect=2)
    call("train", folder, "--resume", *settings("train.steps=1024"))
    call("evaluate", folder, *settings("evaluate.routers=[dtar,ecmp]", "evaluate.episodes=1"))
    call("report", folder)

    assert dtar.load_run(folder).table("training")["steps"].max() >= 1024
    assert routers_in(folder) == {"dtar", "ecmp"}
    assert Path(folder, "report.html").exists()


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

    call("evaluate", run.path, *settings(*changes))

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
    call("evaluate", run.path)

    policy = json.loads((run.path / "policy/policy.json").read_text())
    assert policy["agent"]["head"] == "paper"
    assert policy["edges"]
    assert "dtar" in routers_in(run.path)


def test_the_submit_script_takes_the_arguments_of_dtar(run, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(SUBMIT), "partition", *BRIEF, "--out", "runs/job"])
    monkeypatch.setattr("signal.signal", lambda *_: None)

    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(SUBMIT), run_name="__main__")

    assert not stop.value.code
    assert len(dtar.load_run("runs/job").table("satellites")) == SATELLITES


@pytest.mark.slow
def test_the_environment_without_a_run():
    observation, _ = gymnasium.make("dtar.envs:DTAR-Routing-v0").reset(seed=0)

    assert observation["nodes"].shape == (18, 6)


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice",
    [
        "partition.pick=equal",
        "partition.pick=routed",
        "partition.local_search=0",
        "traffic.motion=frozen",
        "constellation.pattern=star",
        "agent.encoder=mlp",
        "agent.features=[]",
        "agent.edge_price=false",
        "agent.choice=sample",
        "train.fast=false",
        "train.workers=1",
        "train.horizon=day",
    ],
)
def test_a_run_with_another_choice(run, choice):
    call("run", *BRIEF, *settings(choice), "--out", "runs/other", "--address", "auto")

    assert routers_in("runs/other") >= set(ROUTERS)


@pytest.mark.slow
@pytest.mark.parametrize(
    "space", [[], settings("tune.space={reward.load: [0.1, 1], train.horizon: [flow, day]}")]
)
def test_a_search_and_a_run_of_its_best_config(run, space):
    search = Path("runs/search")
    call("tune", "--trials", "1", *BRIEF, *SHORT_SEARCH, *space, "--out", search)
    call("tune", "--out", search, "--resume", "--trials", "2")
    call("run", search / "best.yaml", "--out", "runs/tuned")

    searched, tuned = dtar.load_run(search), dtar.load_run("runs/tuned")
    trials = searched.table("trials")[[*OFFERED["trial_columns"], *searched.config.tune.space]]
    assert len(trials) == 2
    assert set(trials["status"]) <= {"completed", "stopped"}
    assert list(search.glob("tensorboard/trial-000/events.*"))
    pd.testing.assert_frame_equal(tuned.table("satellites"), searched.table("satellites"))


@pytest.mark.slow
def test_a_reproduction_and_the_policy_of_one_of_its_jobs(run):
    more = settings("reproduce.variants=default,mlp,no-cost-to-go", "reproduce.bound_episodes=1")
    call("reproduce", *BRIEF, *SHORT_REPRODUCTION, *more, "--out", (paper := Path("runs/paper")))
    call("evaluate", run.path, "--policy", paper / "jobs/default/seed-0/dtar")

    columns = OFFERED["columns"] | {"bounds": ["scenario", "episode", "bound"]}
    for name in "episodes", "link_episodes", "training", "bounds":
        assert len(pd.read_parquet(paper / f"{name}.parquet")[["variant", "seed", *columns[name]]])
    files = ["report.html", "reproduce.json", "setup/run.json"]
    files += [
        f"tables/{name}.{form}"
        for name in OFFERED["reproduction_tables"]
        for form in ("csv", "md", "tex")
    ]
    files += [
        f"figures/{name}.{form}"
        for name in ("comparison", "ablation", "convergence")
        for form in ("pdf", "svg")
    ]
    assert not [file for file in files if not (paper / file).exists()]
