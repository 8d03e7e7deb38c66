from itertools import permutations

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dtar.envs.domains.walk import Walk
from tests.support.small_worlds import (
    SQUARE,
    connected_edges,
    hand_flows,
    hand_world,
    unpadded,
    working_graph,
)


@given(connected_edges(), st.integers(1, 6), st.data())
def test_the_masks_allow_just_the_hops_that_can_still_arrive(edges, max_hops, data):
    down = data.draw(st.lists(st.sampled_from(edges), unique=True))
    rng = np.random.default_rng(data.draw(st.integers(0, 100)))
    graph = working_graph(edges, down)
    distance = nx.floyd_warshall(graph)
    pairs = list(permutations(graph, 2))
    walk = Walk(hand_flows(hand_world(edges, max_hops=max_hops), pairs, down=down))
    routable = [row for row, (a, b) in enumerate(pairs) if distance[a][b] <= max_hops]
    assert walk.moving.tolist() == routable
    while len(walk.moving):
        choices = []
        for row, mask in zip(walk.moving, walk.mask(), strict=True):
            path, goal = unpadded(walk.paths[row]), pairs[row][1]
            allowed = [to for to in graph[path[-1]] if len(path) + distance[to][goal] <= max_hops]
            assert np.flatnonzero(mask).tolist() == sorted(allowed)
            choices.append(rng.choice(allowed))
        _, dropped = walk.move(np.array(choices))
        assert not dropped.any()
    for row in routable:
        path = unpadded(walk.paths[row])
        assert (path[0], path[-1]) == pairs[row]
        assert nx.is_path(graph, path) and len(path) - 1 <= max_hops


def test_without_masks_every_neighbour_is_offered_and_a_bad_hop_loses_the_flow():
    walk = Walk(hand_flows(hand_world(SQUARE), [(0, 1)] * 2, down=[(0, 1)]), masked=False)
    assert walk.mask().tolist() == [[False, True, False, True]] * 2
    arrived, dropped = walk.move(np.array([1, 3]))
    assert (arrived.tolist(), dropped.tolist()) == ([False, False], [True, False])
    assert walk.moving.tolist() == [1]
