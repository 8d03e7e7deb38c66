"""A program written against the Python pages of release 0.2.0's manual.

It passes on that release, and names nothing that came later. Mend DTAR, and never the program.
"""

import json
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

import gymnasium
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import dtar
from tests.release.folders import STORED
from tests.release.offered import (
    DEFAULTS,
    DOMAINS,
    EPISODES,
    MANUAL,
    OFFERED,
    ROUTERS,
    SATELLITES,
    SCENARIOS,
    routers_in,
)
from tests.support.in_process import call

pytestmark = pytest.mark.slow

HOPS_TO_GO = 4
SHIPPED_NAMES = "pretrained", "pretrained-links", "pretrained-domains"


class LightPath(dtar.GraphRouter):
    def path(self, graph, flow: dtar.Flow):
        assert flow.size > 0 and 0 <= flow.step < 8 and 0 <= flow.rng.random() < 1
        assert {"traffic", "surging", "fault_share"} <= set(graph.nodes[flow.source])
        assert all(
            np.isfinite(edge["summary_ms"][flow.source]) for edge in graph[flow.source].values()
        )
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
        assert flows.summary_ms.shape == (count, len(edges), 2)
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
    to_go = observations["nodes"][..., HOPS_TO_GO]
    return np.where(observations["action_mask"] == 1, to_go, np.inf).argmin(axis=-1)


def towards_the_end(observations):
    """The destination where that is allowed, and else the first domain that is."""
    is_end = np.arange(DOMAINS) == observations["flow"][..., 1:2]
    return (observations["action_mask"] * (1 + is_end)).argmax(axis=-1)


def test_the_public_names():
    names = {"AgentRouter", "Flow", "Flows", "GraphRouter", "IllegalMove", "InputError"}
    names |= {"Route", "Router", "Run", "load_run"}

    assert names <= set(dtar.__all__)
    assert all(callable(getattr(dtar, name)) for name in names)
    assert issubclass(dtar.InputError, ValueError)
    assert call("--version").stdout == f"dtar {dtar.__version__}\n"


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


def test_the_columns_of_the_tables(run):
    for name, columns in OFFERED["columns"].items():
        if not name.startswith("capacity"):
            table = run.table(name)[columns]
            assert name in ("faults", "lost_flows") or table.notna().any().all(), name


def test_the_rows_of_the_tables(run):
    rows = run.table("episodes").groupby(["scenario", "router"])["cv"].count()

    assert all(rows[scenario, router] == EPISODES for scenario in SCENARIOS for router in ROUTERS)
    assert routers_in(run.path, "link_episodes") >= {*ROUTERS, "flat"}
    assert routers_in(run.path, "throughput") >= {*ROUTERS, *DEFAULTS["evaluate.link_routers"]}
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
    others += [{"policy": policy} for policy in SHIPPED_NAMES]
    others += [{"policy": run.path}]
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


@pytest.mark.parametrize("is_stored", [False, True])
def test_the_gymnasium_environment(run, is_stored):
    folder = shutil.copytree(STORED / "0.2.0/default", "stored") if is_stored else "runs/default"
    env = gymnasium.make("dtar.envs:DTAR-Routing-v0", run=folder, scenario="fault")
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
    # That is a figure of the release's world. Traffic to gateways loads few edges, at high prices.
    assert total > sum(rewards) / 2 or not is_stored


def test_the_link_levels_environment(run):
    env = gymnasium.make("dtar.envs:DTAR-Links-v0", run="runs/default", scenario="fault")
    graph, (observation, _) = env.unwrapped.graph, env.reset(seed=0)
    shapes = {name: value.shape for name, value in observation.items()}

    assert shapes.pop("ends")[::2] == (2, 2)
    assert shapes == {
        "domains": (DOMAINS, 6),
        "arcs": (2 * len(graph.edges), 4),
        "network": (2,),
        "flow": (3,),
        "visited": (DOMAINS,),
        "action_mask": (DOMAINS,),
    }
    steps, over = 0, False
    while not over:
        observation, _, over, _, info = env.step(towards_the_end(observation))
        steps += 1
    assert 0 < info["carried_gbps"] <= info["routed_gbps"]
    assert len(info["flow_ends"]) == len(info["flow_rewards"]) == len(info["flow_baselines"])
    assert len(info["flow_ends"]) == steps and max(info["flow_rewards"]) <= 0
    many = gymnasium.make_vec("dtar.envs:DTAR-Links-v0", num_envs=4, run="runs/default")
    assert many.reset(seed=0)[0]["action_mask"].shape == (4, DOMAINS)


def test_routers_of_ones_own_at_link_level(run):
    own = {"light": LightPath(), "arrays": Downhill(), "dtar": "dtar", "flat": "flat"}
    own["agent"] = dtar.AgentRouter(towards_the_end, level="links")

    rows = run.throughput(routers=own)

    assert set(OFFERED["columns"]["throughput"]) <= set(rows)
    carried = rows.groupby("router")["carried_gbps"].sum()
    stored = run.table("throughput").groupby("router")["carried_gbps"].sum()
    assert set(carried.index) == set(own) and (carried > 0).all()
    assert carried[["dtar", "flat"]].tolist() == pytest.approx(stored[["dtar", "flat"]].tolist())


def test_a_snapshot(run):
    graph = run.snapshot(step=0, scenario="normal")

    assert isinstance(graph, nx.DiGraph) and len(graph) == SATELLITES
    assert {"name", "domain", "working", "position"} <= set(graph.nodes[0])
    assert {"delay_ms", "capacity_gbps"} <= set(next(iter(graph.edges.values())))


@pytest.mark.parametrize(
    "page",
    ["python", "routers", "run-folder", "tutorial", "rllib"],
)
def test_the_examples_of_a_page(run, page, monkeypatch, capsys):
    shutil.copytree(run.path, "runs/mine")
    monkeypatch.setattr(sys, "argv", ["example.py", "runs/default"])

    for example in MANUAL[page]["examples"]:
        exec(compile(example, page, "exec"), {"__name__": "__main__"})

    assert page == "run-folder" or capsys.readouterr().out
    if page == "rllib":
        assert run.route("Lagos", "Tokyo", policy="my-policy").router == "dtar"


@pytest.mark.parametrize("stack", ["old", "new"])
def test_the_names_for_rllib(run, stack):
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.tune.registry import ENV_CREATOR, RLLIB_MODEL, _global_registry

    from dtar import rllib

    assert isinstance(rllib.ppo_config("runs/default", scenario=None, stack=stack), PPOConfig)
    assert callable(rllib.save_policy) and callable(rllib.ray_session)
    assert _global_registry.contains(RLLIB_MODEL, "DTAR-GAT")
    for name in "DTAR-Links-v0", "DTAR-Routing-v0":
        env = _global_registry.get(ENV_CREATOR, name)({"run": "runs/default", "scenario": "fault"})
        assert env.reset(seed=0)[0]["action_mask"].shape == (DOMAINS,)


def test_the_environment_without_a_run():
    observation, _ = gymnasium.make("dtar.envs:DTAR-Routing-v0").reset(seed=0)

    assert observation["nodes"].shape == (18, 6)
