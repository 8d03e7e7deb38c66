from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from dtar.envs.domains.episodes import numbered_episode
from dtar.envs.domains.simulator import Simulator
from dtar.evaluation.domains import bound
from dtar.evaluation.domains.bound import GAP, bound_table, peak_load_bound, with_distances
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.evaluation.domains.metrics import episode_metrics
from dtar.routers.domains.heuristics import Dijkstra, MarginalCost, StaticDijkstra
from dtar.seeds import Stream
from tests.support import commands
from tests.support.small_worlds import (
    SQUARE,
    connected_edges,
    hand_episode,
    hand_world,
    small_world,
)


@st.composite
def tiny_days(draw):
    edges = draw(connected_edges(most_nodes=5))
    decay, max_hops = draw(st.sampled_from([0, 0.5, 0.95, 1])), draw(st.integers(1, 4))
    world = hand_world(edges, steps=3, max_hops=max_hops, load_decay=decay)
    steps, domains = st.integers(0, 2), st.permutations(range(world.graph.domains))
    drawn = st.lists(st.tuples(steps, domains, st.floats(0.1, 5)), min_size=1, max_size=3)
    flows = sorted((step, ends[0], ends[1], size) for step, ends, size in draw(drawn))
    faults = draw(st.lists(st.tuples(steps, st.sampled_from(edges)), max_size=3))
    return world, hand_episode(world, flows, [(step, *edge) for step, edge in faults])


def every_path(world, episode):
    """For each flow, all paths that deliver it, or its source alone where there is none."""
    options = []
    for step, source, destination in zip(*episode[:3], strict=True):
        graph = nx.empty_graph(world.graph.domains)
        graph.add_edges_from(world.graph.edges[~episode.failed[step]].tolist())
        paths = nx.all_simple_paths(graph, int(source), int(destination), world.max_hops)
        options.append(list(paths) or [[source]])
    return options


def least_simulated_peak(world, episode):
    choices = list(product(*every_path(world, episode)))
    simulator = Simulator(world, [episode] * len(choices))
    for paths in zip(*choices, strict=True):
        padded = [path + [-1] * (world.max_hops + 1 - len(path)) for path in paths]
        simulator.send(simulator.rows, np.array(padded))
    return episode_metrics(simulator)["peak_load"].min()


def least_split_peak(world, episode):
    """The same programme, written out in full with every path."""
    steps, edges = episode.failed.shape
    loads, owners = [], []
    for flow, paths in enumerate(every_path(world, episode)):
        for path in paths:
            load = np.zeros((steps, edges))
            for step in range(episode.step[flow], steps):
                left = episode.size[flow] * world.rules.load_decay ** (step - episode.step[flow])
                for a, b in nx.utils.pairwise(path):
                    load[step, world.graph.edge_between[a, b]] = left
            loads.append(load.ravel())
            owners.append(flow)
    flows = len(episode.step)
    return linprog(
        [0] * len(loads) + [1 / steps] * steps,
        A_ub=np.hstack([np.transpose(loads), -np.eye(steps).repeat(edges, axis=0)]),
        b_ub=np.zeros(steps * edges),
        A_eq=np.hstack([np.eye(flows)[:, owners], np.zeros((flows, steps))]),
        b_eq=np.ones(flows),
    ).fun


@settings(max_examples=8)
@given(tiny_days())
def test_the_bound_is_the_best_split_and_no_choice_of_whole_paths_is_below_it(day):
    found = peak_load_bound(*day, gap=0)
    assert found <= least_simulated_peak(*day)
    assert found == pytest.approx(least_split_peak(*day), abs=1e-6)


@settings(max_examples=40)
@given(tiny_days())
def test_the_best_split_is_reached_from_the_poorest_first_routes(day):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bound, "WARM_UP_ROUNDS", 1)
        patch.setattr(bound, "DISCARDED_ROUNDS", 0)
        found = peak_load_bound(*day, gap=0)
    assert found <= least_simulated_peak(*day)
    assert found == pytest.approx(least_split_peak(*day), abs=1e-6)


@pytest.mark.parametrize(
    ("max_hops", "down", "expected"),
    [(3, [], 1), (2, [], 2), (3, [(0, 2, 3)], 2), (3, [(0, 0, 1)], 2), (2, [(0, 0, 1)], 0)],
    ids=["split", "detour too long", "detour down", "direct edge down", "undeliverable"],
)
def test_a_flow_is_split_only_over_working_paths_within_the_hop_budget(max_hops, down, expected):
    world = hand_world(SQUARE, max_hops=max_hops)
    episode = hand_episode(world, [(0, 0, 1, 2.0)], down)
    assert peak_load_bound(world, episode, gap=0) == pytest.approx(expected)


def test_the_default_gap_errs_downwards_and_by_no_more_than_it_says():
    world = small_world()
    episode = numbered_episode(world, Stream.EVALUATION, "surge", 0)
    exact = least_split_peak(world, episode)
    assert exact * (1 - GAP) <= peak_load_bound(world, episode) <= exact + 1e-9


def test_only_routers_that_deliver_every_deliverable_flow_get_a_distance():
    world = small_world("routing.max_hops=2", "routing.fault_probability=0.1")
    routers = {"told": Dijkstra(), "greedy": MarginalCost(), "blind": StaticDijkstra()}
    bounds = bound_table(world, 2)
    distances = with_distances(evaluate_routers(world, routers, 3).episodes, bounds)
    distances = distances.dropna(subset="above_bound")
    assert bounds["deliverable_rate"].min() < 1
    shown = distances.groupby("scenario")["router"].agg(set).to_dict()
    assert shown == {"normal": set(routers), "surge": set(routers), "fault": {"told", "greedy"}}
    assert set(distances["episode"]) == {0, 1}
    assert (distances["above_bound"] >= 0).all()


@pytest.mark.slow
def test_evaluate_writes_the_bounds_and_shows_each_distance(run_copy):
    asked = "evaluate.routers=[dijkstra,dijkstra-static]", "evaluate.bound_episodes=9"
    printed = commands.dtar("evaluate", run_copy, *commands.settings(*asked)).stdout
    bounds = pd.read_parquet(run_copy / "bounds.parquet")
    episodes = pd.read_parquet(run_copy / "episodes.parquet").query("router == 'dijkstra'")
    assert bounds[["scenario", "episode"]].equals(
        episodes[["scenario", "episode"]].reset_index(drop=True)
    )
    above = (episodes["peak_load"].to_numpy() / bounds["peak_load"] - 1)[-4:].mean()
    fault = printed.split("Scenario fault")[1].split("On links without a capacity")[0]
    rows = {words[0]: words for words in map(str.split, fault.splitlines()) if words}
    assert rows["dijkstra"][-1] == f"{100 * above:.1f}"
    assert rows["dijkstra-static"][-1] == "-"
