from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.network.graph.adjacency import directed
from dtar.network.graph.satellite_paths import cheapest_satellite_paths, joined
from tests.support.small_worlds import connected_edges


@given(connected_edges(12), st.integers(0, 10_000))
def test_each_flows_path_is_networkxs_under_its_own_costs(edges, seed):
    rng, links, nodes = np.random.default_rng(seed), np.array(edges), np.max(edges) + 1
    arcs = [arc for edge in edges for arc in (edge, edge[::-1])]
    cost = np.where(rng.random((3, len(arcs))) < 0.15, np.inf, rng.uniform(1, 30, (3, len(arcs))))
    (source, destination), variant = rng.integers(nodes, size=(2, 20)), rng.integers(3, size=20)
    paths = joined(
        [
            cheapest_satellite_paths(
                directed(nodes, links), cost, source[part], destination[part], variant[part]
            )
            for part in (slice(0, 13), slice(13, 13), slice(13, 20))
        ]
    )
    for flow, found in enumerate(paths.satellites(source, links)):
        own, graph = cost[variant[flow]], nx.empty_graph(nodes, nx.DiGraph)
        graph.add_weighted_edges_from((*arcs[n], own[n]) for n in np.flatnonzero(own < np.inf))
        lengths, cheapest = nx.single_source_dijkstra(graph, source[flow])
        assert found.tolist() == cheapest.get(destination[flow], [source[flow]])
        taken = paths.arcs[paths.start[flow] : paths.stop[flow]]
        assert [arcs[arc] for arc in taken] == list(pairwise(found))
        assert paths.totals(own)[flow] == pytest.approx(lengths.get(destination[flow], 0))
