from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from dtar.catalogue.routers import UNTRAINED
from dtar.config.schema import Config
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.evaluation.domains.rollout import BATCH_EPISODES
from dtar.routers.registry import untrained_router
from tests.support.plain_simulator import replay
from tests.support.small_worlds import SQUARE, hand_world, small_network, small_world, working_graph

FLOW = ["scenario", "episode", "step", "source", "destination", "size"]


@pytest.fixture(scope="module")
def world():
    return small_world("routing.max_hops=3", "routing.fault_probability=0.2")


@pytest.fixture(scope="module")
def evaluation(world):
    routers = {name: untrained_router(name, Config()) for name in UNTRAINED}
    return evaluate_routers(world, routers, 2, trace=True)


def test_every_router_meets_the_same_flows(evaluation):
    met = [own[FLOW].reset_index(drop=True) for _, own in evaluation.flows.groupby("router")]
    assert len(met) == len(UNTRAINED) and len(met[0]) == 3 * 2 * 30 * 3
    for other in met[1:]:
        pd.testing.assert_frame_equal(other, met[0])


def test_a_routers_figures_do_not_depend_on_its_company(world, evaluation):
    alone = evaluate_routers(world, {"ecmp": untrained_router("ecmp", Config())}, 2).episodes
    among = evaluation.episodes.query("router == 'ecmp'").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, among)


def test_the_trace_alone_gives_the_figures_again(world, evaluation):
    edges = list(map(tuple, world.graph.edges.tolist()))
    for row in evaluation.episodes.itertuples():
        day = f"scenario == '{row.scenario}' and episode == {row.episode}"
        flows = evaluation.flows.query(f"{day} and router == '{row.router}'")
        down = set(evaluation.faults.query(day)[["step", "a", "b"]].itertuples(index=False))
        episode = SimpleNamespace(
            failed=[[(step, *edge) in down for edge in edges] for step in range(30)],
            **{name: flows[name].tolist() for name in ("step", "destination", "size")},
        )
        _, figures = replay(edges, world.rules, episode, [list(path) for path in flows["path"]])
        assert {name: getattr(row, name) for name in figures} == pytest.approx(figures)
        assert flows["delivered"].mean() == pytest.approx(row.success_rate)


def test_a_router_told_of_faults_delivers_just_the_flows_that_have_a_path(world, evaluation):
    flows = evaluation.flows.query("scenario == 'fault' and router != 'dijkstra-static'")
    assert not flows["delivered"].all()
    for (episode, step), sent in flows.groupby(["episode", "step"]):
        down = evaluation.faults.query(f"episode == {episode} and step == {step}")
        graph = working_graph(world.graph.edges, down[["a", "b"]].to_numpy().tolist())
        for flow in sent.itertuples():
            needed = nx.shortest_path_length(graph, flow.source, flow.destination)
            assert flow.delivered == (needed <= 3)


def test_delay_is_hops_times_the_mean_delay_of_a_link_between_domains(world, evaluation):
    constellation, labels = small_network().constellation, world.graph.labels
    lengths_km = [
        np.linalg.norm(positions[a] - positions[b])
        for positions in map(constellation.positions_km, range(0, 30 * 600, 600))
        for a, b in constellation.links
        if labels[a] != labels[b]
    ]
    per_hop = evaluation.episodes["delay_ms"] / evaluation.episodes["hops"]
    np.testing.assert_allclose(per_hop, np.mean(lengths_km) / 299.792458)


def test_episodes_beyond_the_first_batch_are_new_ones():
    world, count = hand_world(SQUARE, steps=8, fault_probability=0.5), BATCH_EPISODES + 2
    routers = {"dijkstra": untrained_router("dijkstra", Config())}
    played = evaluate_routers(world, routers, count, scenarios=["fault"], trace=True)
    assert played.episodes["episode"].tolist() == list(range(count))
    assert played.episodes["cv"].is_unique
    assert set(played.flows["episode"]) == set(played.faults["episode"]) == set(range(count))
