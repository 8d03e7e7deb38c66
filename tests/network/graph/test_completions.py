from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.network.graph.adjacency import directed
from dtar.network.graph.completions import Decisions, completions
from tests.support.small_worlds import connected_edges, working_graph


@given(connected_edges(), st.integers(0, 10_000))
def test_each_completion_is_the_cheapest_of_all_simple_paths(edges, seed):
    rng, nodes, rows = np.random.default_rng(seed), np.max(edges) + 1, 5
    graph = directed(nodes, np.array(edges))
    number = {arc: n for n, arc in enumerate(arc for e in edges for arc in (e, e[::-1]))}
    down = rng.random((2, len(edges))) < 0.15
    cost = np.where(down.repeat(2, axis=1), np.inf, rng.uniform(1, 30, (2, len(number))))
    arrival = rng.uniform(-20, 20, (rows, graph.neighbour.shape[1]))
    state = rng.integers(2, size=rows)
    here, end = np.array([rng.choice(nodes, 2, replace=False) for _ in range(rows)]).T
    visited, allowed = rng.random((rows, nodes)) < 0.2, np.zeros((rows, nodes), dtype=bool)
    visited[range(rows), here], visited[range(rows), end] = True, False
    best = {}
    for row in range(rows):
        free = working_graph(edges, np.array(edges)[down[state[row]]].tolist())
        free.remove_nodes_from(set(np.flatnonzero(visited[row])) - {here[row]})
        for path in nx.all_simple_paths(free, int(here[row]), int(end[row])):
            column = graph.neighbour[here[row]].tolist().index(path[1])
            last_column = graph.neighbour[end[row]].tolist().index(path[-2])
            arcs = [number[arc] for arc in pairwise(path)]
            option = cost[state[row], arcs].sum() + arrival[row, last_column], last_column, arcs
            best[row, column] = min(option, best.get((row, column), option))
            allowed[row, path[1]] = True
    found = completions(graph, cost, arrival, Decisions(state, here, end, visited, allowed))
    assert list(zip(found.row, found.column, strict=True)) == sorted(best)
    for offer, (_, (total, last_column, arcs)) in enumerate(sorted(best.items())):
        assert found.cost[offer] == pytest.approx(total)
        assert found.last_column[offer] == last_column
        assert found.arc[found.offer == offer].tolist() == arcs
