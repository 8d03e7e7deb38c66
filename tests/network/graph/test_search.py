import heapq
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from dtar.config.sections.constellation import MAX_SATELLITES
from dtar.network.graph.adjacency import NONE, directed
from dtar.network.graph.search import (
    BARRED,
    BOTH_WAYS_NODES,
    NODE_MASK,
    Corridor,
    end_at,
    everywhere,
    new_search,
    plain_costs,
    restart,
    settle,
    start_at,
)


def torus(side):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side, periodic=True))
    links = np.sort(grid.edges, axis=1)
    return directed(side**2, links), np.stack([links, links[:, ::-1]], 1).reshape(-1, 2).tolist()


def plain_dijkstra(graph, cost, starts, corridor):
    found, before = dict(starts), dict.fromkeys(starts, NONE)
    waiting, stage = sorted((at, node) for node, at in starts.items()), corridor.stage
    while waiting:
        reached, node = heapq.heappop(waiting)
        for other, arc in zip(graph.neighbour[node], graph.edge[node], strict=True):
            is_open = stage[corridor.group[other]] - stage[corridor.group[node]] in (0, 1)
            if is_open and reached + cost[arc] < found.get(other, np.inf):
                found[other], before[other] = reached + cost[arc], node
                heapq.heappush(waiting, (found[other], other))
    return found, before


def searched(search, graph, cost, corridor, starts, targets):
    restart(search)
    for node, at in starts.items():
        start_at(search, node, at)
    for node, at in targets.items():
        end_at(search, node, at)
    return settle(search, graph, plain_costs(cost), corridor, np.bool_(not targets))


def test_every_satellite_fits_a_key():
    assert MAX_SATELLITES <= NODE_MASK


@pytest.mark.parametrize("start_cost", [0.0, -2.5])
def test_costs_that_differ_in_their_last_bits_are_told_apart(start_cost):
    (graph, arcs), rng = torus(12), np.random.default_rng(0)
    search, anywhere = new_search(graph), everywhere(144)
    for start in range(20):
        cost = 0.7 + rng.integers(3, size=len(arcs)) * 2.0**-52
        searched(search, graph, cost, anywhere, {start: start_cost}, {})
        found, before = plain_dijkstra(graph, cost, {start: start_cost}, anywhere)
        assert dict(enumerate(search.cost)) == found
        assert dict(enumerate(search.before)) == before


@pytest.mark.parametrize("side", [12, int(BOTH_WAYS_NODES**0.5) + 1])
@pytest.mark.parametrize("prices", [(1.0, 1.3, 7.1, 1e4, np.inf), (0.0, 0.0, 1.0, np.inf)])
def test_the_cheapest_way_between_several_ends_keeps_to_the_corridor(side, prices):
    (graph, arcs), rng, nodes = torus(side), np.random.default_rng(side), side**2
    search, outcomes = new_search(graph), set()
    corridor = Corridor(np.arange(nodes) * 4 // nodes, np.array([0, 1, 2, BARRED]))
    for _ in range(40):
        cost = rng.choice(prices, len(arcs))
        starts, targets = (
            {int(node): rng.uniform(0, 9) for node in rng.integers(nodes * 3 // 4, size=count)}
            for count in rng.integers(1, 4, size=2)
        )
        last = searched(search, graph, cost, corridor, starts, targets)
        found, _ = plain_dijkstra(graph, cost, starts, corridor)
        least = min(found.get(node, np.inf) + at for node, at in targets.items())
        outcomes.add(last == NONE)
        if last == NONE:
            assert least == np.inf
            continue
        path = [last]
        while search.before[path[0]] != NONE:
            path.insert(0, search.before[path[0]])
            assert len(path) <= nodes
        taken = search.over[path[1:]]
        assert [tuple(arcs[arc]) for arc in taken] == list(pairwise(path))
        assert set(np.diff(corridor.stage[corridor.group[path]])) <= {0, 1}
        assert starts[path[0]] + cost[taken].sum() + targets[last] == pytest.approx(least)
    assert outcomes == {True, False}
