import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dtar.envs.links.walk import LoopFreeWalk
from tests.support.small_worlds import (
    SQUARE,
    connected_edges,
    hand_flows,
    hand_world,
    unpadded,
    working_graph,
)


@given(connected_edges(), st.integers(1, 6), st.integers(0, 10_000))
def test_a_hop_is_allowed_if_some_simple_path_within_the_budget_goes_on_by_it(edges, hops, seed):
    rng = np.random.default_rng(seed)
    down = [edge for edge in edges if rng.random() < 0.2]
    pairs, graph = rng.integers(np.max(edges) + 1, size=(4, 2)).tolist(), working_graph(edges, down)
    paths = [list(nx.all_simple_paths(graph, *pair, cutoff=hops)) for pair in pairs]
    walk = LoopFreeWalk(hand_flows(hand_world(edges, max_hops=hops), pairs, down=down).summaries)
    while len(walk.moving):
        for flow, allowed in zip(walk.moving, walk.allowed, strict=True):
            so_far = unpadded(walk.paths[flow])
            onward = {path[len(so_far)] for path in paths[flow] if path[: len(so_far)] == so_far}
            assert set(np.flatnonzero(allowed)) == onward
        walk.move(np.array([rng.choice(np.flatnonzero(allowed)) for allowed in walk.allowed]))
    for taken, possible, (source, _) in zip(walk.paths, paths, pairs, strict=True):
        assert unpadded(taken) in (possible or [[source]])


def test_a_hop_that_is_not_allowed_drops_its_flow_alone():
    walk = LoopFreeWalk(hand_flows(hand_world(SQUARE), [(0, 2), (0, 2)]).summaries)
    walk.move(np.array([2, 1]))
    assert walk.moving.tolist() == [1]
    assert list(map(unpadded, walk.paths)) == [[0], [0, 1]]
