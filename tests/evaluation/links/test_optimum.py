import highspy
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from dtar.evaluation.links import optimum
from dtar.evaluation.links.optimum import WARM_UP_ROUNDS, optimum_bounds
from dtar.routers.links.flat import Flat, FlatLive
from tests.support.hand_links import any_snapshot, hand_snapshot, played_flat, ring

ROUNDING = 1e-6


def arc_flow_optimum(links, snapshot):
    """The same programme without paths: a flow from each source on each arc, kept at each node."""
    if not len(snapshot.source):
        return 0.0
    working = np.array(links)[snapshot.conditions.working]
    arcs, nodes = np.concatenate([working, working[:, ::-1]]), snapshot.satellites
    sources, commodity = np.unique(snapshot.source, return_inverse=True)
    leaves = np.eye(nodes)[:, arcs[:, 0]] - np.eye(nodes)[:, arcs[:, 1]]
    sent = np.zeros((len(sources), nodes, len(commodity)))
    sent[commodity, snapshot.source, np.arange(len(commodity))] = -1
    sent[commodity, snapshot.destination, np.arange(len(commodity))] = 1
    on_arcs = len(sources) * len(arcs)
    balance = sparse.kron(sparse.eye_array(len(sources)), leaves)
    loads = np.tile(np.eye(len(arcs)), len(sources))
    solved = linprog(
        np.append(np.zeros(on_arcs), -np.ones(len(commodity))),
        A_ub=np.pad(loads, [(0, 0), (0, len(commodity))]),
        b_ub=np.full(len(arcs), snapshot.conditions.capacity_gbps),
        A_eq=sparse.hstack([balance, sparse.coo_array(sent.reshape(-1, len(commodity)))]),
        b_eq=np.zeros(len(sources) * nodes),
        bounds=[(0, None)] * on_arcs + [(0, snapshot.flow_gbps)] * len(commodity),
    )
    return -solved.fun


def played(snapshot, *routers):
    return [played_flat(snapshot, router) for router in routers]


def assert_within(bounds, true_gbps, gap=0.005):
    assert bounds.at_least_gbps - ROUNDING <= true_gbps <= bounds.at_most_gbps + ROUNDING
    assert bounds.at_most_gbps <= bounds.at_least_gbps * (1 + gap) + ROUNDING


@pytest.fixture(scope="module")
def overloaded():
    """A grid of 4 × 5 satellites, whose links can carry only a part of the flows."""
    rng, grid = np.random.default_rng(0), nx.grid_2d_graph(4, 5, periodic=True)
    links = sorted(map(tuple, np.sort(nx.convert_node_labels_to_integers(grid).edges).tolist()))
    flows = [rng.choice(20, 2, replace=False) for _ in range(200)]
    snapshot = hand_snapshot(links, flows, 23, rng.uniform(1, 30, len(links)), down=links[::9])
    true_gbps = arc_flow_optimum(links, snapshot)
    assert true_gbps < 0.9 * len(snapshot.source) * snapshot.flow_gbps
    return snapshot, true_gbps


@given(any_snapshot(), st.sampled_from([0, 1, WARM_UP_ROUNDS]), st.booleans())
def test_the_bounds_enclose_the_arc_flow_programmes_optimum(drawn, rounds, seeded):
    links, snapshot = drawn
    outcomes = played(snapshot, Flat()) if seeded else []
    bounds = optimum_bounds(snapshot, outcomes, warm_up_rounds=rounds)
    assert_within(bounds, arc_flow_optimum(links, snapshot))


@pytest.mark.parametrize("rounds", [0, 2, WARM_UP_ROUNDS])
@pytest.mark.parametrize("routers", [(), (Flat(),), (Flat(), FlatLive())])
def test_the_gap_closes_whichever_routers_played(overloaded, routers, rounds):
    snapshot, true_gbps = overloaded
    bounds = optimum_bounds(snapshot, played(snapshot, *routers), warm_up_rounds=rounds)
    assert_within(bounds, true_gbps)


def test_with_no_gap_allowed_highs_reaches_the_optimum_from_its_last_basis(overloaded, monkeypatch):
    had_basis = []

    class Watched(highspy.Highs):
        def run(self):
            had_basis.append(self.getBasis().valid)
            return super().run()

    monkeypatch.setattr(highspy, "Highs", Watched)
    snapshot, true_gbps = overloaded
    assert_within(optimum_bounds(snapshot, gap=0, warm_up_rounds=0), true_gbps, gap=1e-5)
    assert len(had_basis) > 2 and all(had_basis[1:])


@pytest.mark.parametrize("rounds", [0, WARM_UP_ROUNDS])
def test_out_of_time_the_bounds_are_wider_and_still_hold(overloaded, rounds):
    snapshot, true_gbps = overloaded
    [flat] = played(snapshot, Flat())
    at_least, at_most, _ = optimum_bounds(snapshot, [flat], seconds=0, warm_up_rounds=rounds)
    assert flat.carried.sum() * snapshot.flow_gbps <= at_least <= true_gbps <= at_most
    assert at_most > 1.005 * at_least


def test_nothing_is_solved_where_a_router_is_within_the_gap(monkeypatch):
    monkeypatch.delattr(optimum, "_Programme")
    snapshot = hand_snapshot([(0, 1)], [(0, 1)] * 401, flow_gbps=0.25)
    assert optimum_bounds(snapshot, played(snapshot, Flat())) == (100, 100.25, None)


@pytest.mark.parametrize(("flow_gbps", "true_gbps"), [(150, 150), (250, 200), (1e12, 200)])
def test_a_flow_larger_than_a_link_is_split_both_ways_round_a_ring(flow_gbps, true_gbps):
    assert_within(optimum_bounds(hand_snapshot(ring(5), [(0, 2)], flow_gbps)), true_gbps)
