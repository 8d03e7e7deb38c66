import json
import shutil
from itertools import groupby

import gymnasium
import networkx as nx
import numpy as np
import pytest

import dtar
from dtar.routers.domains.heuristics import Dijkstra
from tests.support.validity import assert_valid_partition, plain_cut, plain_objectives

COLUMNS = {
    "satellites": "satellite name plane slot domain",
    "links": "a b",
    "front": "idtr imbalance cut chosen domains",
    "references": "method idtr imbalance cut",
    "training": "steps seconds reward",
    "episodes": "router scenario episode cv peak_load hops delay_ms success_rate loss_rate",
    "link_episodes": "router episode path_delay_ms stretch link_peak_load success_rate",
    "flows": "router scenario episode step source destination size path delivered",
    "faults": "scenario episode step a b",
}
ROUTERS = {"dtar", "dijkstra", "dijkstra-static", "ecmp", "least-loaded", "marginal-cost"}


@pytest.fixture(scope="module")
def run(finished_run):
    return dtar.load_run(finished_run)


def test_a_run_holds_the_documented_files_and_columns(run):
    for name, columns in COLUMNS.items():
        assert set(columns.split()) <= set(run.table(name).columns), name
    for name in ("policy/weights.safetensors", "policy/policy.json", "report.html"):
        assert (run.path / name).stat().st_size
    record = json.loads((run.path / "run.json").read_text())
    assert record["format"] == 1
    assert set(record["stages"]) == {"partition", "train", "evaluate", "report"}


def test_every_router_has_every_episode(run):
    assert run.table("episodes").groupby(["router", "scenario"]).size().to_dict() == {
        (router, scenario): 4 for router in ROUTERS for scenario in ("normal", "surge", "fault")
    }
    on_links = run.table("link_episodes").groupby("router").size().to_dict()
    assert on_links == dict.fromkeys([*ROUTERS, "flat"], 4)


def test_the_stored_front_is_valid_and_its_scores_follow_from_the_traffic(run):
    front, matrices = run.table("front"), [run.traffic_matrix(step) for step in range(30)]
    for member in front.itertuples():
        assert_valid_partition(member.domains, run.table("links"), 6, 4, 12)
        expected = plain_objectives(member.domains, matrices)
        assert (member.idtr, member.imbalance) == pytest.approx(expected)
        assert member.cut == plain_cut(member.domains, run.table("links"))
    (chosen,) = front.loc[front["chosen"], "domains"]
    assert run.table("satellites")["domain"].tolist() == chosen.tolist()


def test_a_traffic_matrix_is_the_callers_own_and_needs_a_step_of_the_day(run):
    run.traffic_matrix(0).data[:] = 0
    assert run.traffic_matrix(0).sum() > 0
    for step in (-1, 30):
        with pytest.raises(dtar.InputError, match="from 0 to 29"):
            run.traffic_matrix(step)


@pytest.mark.parametrize("router", sorted({*ROUTERS, "flat"}))
def test_a_route_runs_over_the_stored_links_and_names_their_domains(run, router):
    route = run.route("Manila", "Lima", at=20.0, router=router)
    assert route.reachable and len(route.satellites) > 2
    assert nx.is_simple_path(nx.Graph(run.table("links").to_numpy().tolist()), route.satellites)
    domains = run.table("satellites")["domain"][route.satellites]
    assert route.domains == [domain for domain, _ in groupby(domains)]
    assert route.delay_ms >= run.route("Manila", "Lima", at=20.0, router="flat").delay_ms


def test_a_route_takes_a_router_of_ones_own(run):
    own, named = (run.route("Manila", "Lima", router=router) for router in (Dijkstra(), "dijkstra"))
    assert (own.router, own.satellites) == ("Dijkstra", named.satellites)
    with pytest.raises(dtar.InputError, match="route"):
        run.route("Manila", "Lima", router=object())


@pytest.mark.parametrize("named", ["job", "job/policy"])
def test_a_policy_serves_without_its_run(run, tmp_path, named):
    shutil.copytree(run.path / "policy", tmp_path / "job/policy")
    assert run.route("Manila", "Lima", policy=tmp_path / named) == run.route("Manila", "Lima")


def test_an_unknown_table_lists_those_that_there_are(run):
    with pytest.raises(dtar.InputError, match="tables are: bottlenecks, coarse_curve, delays"):
        run.table("episode")


def test_the_environment_of_a_run_has_its_partition(run):
    env = gymnasium.make("dtar.envs:DTAR-Routing-v0", run=str(run.path))
    observation, _ = env.reset(seed=0)
    assert env.unwrapped.graph.labels.tolist() == run.table("satellites")["domain"].tolist()
    np.testing.assert_array_equal(env.unwrapped.action_masks(), observation["action_mask"])


def test_throughput_takes_another_policy_and_a_whole_number_of_snapshots(run):
    own, shipped = (run.throughput({"a": "dtar"}, 1, policy) for policy in (None, "pretrained"))

    assert shipped["routed_gbps"].equals(own["routed_gbps"])
    assert not shipped["stretch"].equals(own["stretch"])
    with pytest.raises(dtar.InputError, match="A policy is for the router dtar"):
        run.throughput({"a": "flat"}, 1, "pretrained")
    with pytest.raises(dtar.InputError, match="must be a whole number"):
        run.throughput({"a": "flat"}, 2.5)
