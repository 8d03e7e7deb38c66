from itertools import groupby, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.network.graph.adjacency import adjacency
from dtar.network.graph.satellite_paths import follow_domains, shortest_delay, without_loops
from tests.support.small_worlds import small_network, small_world


@pytest.mark.parametrize(
    ("path", "cut"),
    [
        ([4, -1], [4]),
        ([0, 1, 0, 2, -1], [0, 2]),
        ([0, 1, 2, 3, 1, 2, 4], [0, 1, 2, 4]),
        ([0, 1, 2, 1, 3, 2, 5], [0, 1, 3, 2, 5]),
    ],
)
def test_loops_are_cut_out(path, cut):
    assert without_loops(np.array(path)).tolist() == cut


@given(st.integers(0, 10_000), st.integers(0, 7), st.sampled_from([0, 10]))
def test_a_path_follows_its_domains_without_a_loop_and_by_fewest_hops_in_each(seed, hops, load):
    rng, graph = np.random.default_rng(seed), small_world().graph
    labels, links = graph.labels, graph.links
    satellites, domains = nx.Graph(links.tolist()), nx.Graph(graph.edges.tolist())
    wanted = [rng.integers(6)]
    for _ in range(hops):
        wanted.append(rng.choice(list(domains[wanted[-1]])))
    ends = [int(rng.choice(np.flatnonzero(labels == wanted[end]))) for end in (0, -1)]
    delays, costs = rng.uniform(1, 30, len(links)), load * rng.random(len(links))
    path, used = follow_domains(
        adjacency(48, links), labels, np.array(wanted), *ends, delays, costs
    )
    assert [path[0], path[-1]] == ends
    assert nx.is_simple_path(satellites, path.tolist())
    assert links[used].tolist() == [sorted(pair) for pair in pairwise(path)]
    stretches = [(domain, list(run)) for domain, run in groupby(path, labels.__getitem__)]
    assert [domain for domain, _ in stretches] == without_loops(np.array(wanted)).tolist()
    for domain, run in stretches:
        inside = satellites.subgraph(np.flatnonzero(labels == domain))
        assert len(run) - 1 == nx.shortest_path_length(inside, run[0], run[-1])


@pytest.mark.parametrize(("load", "path"), [(0, [0, 2]), (1.9, [0, 2]), (2.1, [0, 1, 3, 2])])
def test_a_loaded_border_link_is_avoided_once_it_costs_more_than_the_detour(load, path):
    links = adjacency(4, np.array([[0, 1], [0, 2], [1, 3], [2, 3]]))
    # Load on the links inside a domain must not count.
    costs = np.array([50.0, load, 0, 50])
    found, _ = follow_domains(links, np.array([0, 0, 1, 1]), np.arange(2), 0, 2, np.ones(4), costs)
    assert found.tolist() == path


@given(st.integers(0, 10_000))
def test_the_shortest_delay_between_any_usable_ends_is_networkxs(seed):
    rng, links = np.random.default_rng(seed), small_network().constellation.links
    delays, legs = rng.uniform(1, 30, len(links)), np.full((2, 48), np.inf)
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*links.T, delays, strict=True))
    graph = graph.to_directed()
    for first, last in rng.integers(48, size=(3, 2)):
        legs[0, first], legs[1, last] = rng.uniform(1, 30, 2)
        graph.add_edge("start", first, weight=legs[0, first])
        graph.add_edge(last, "end", weight=legs[1, last])
    path, used = shortest_delay(adjacency(48, links), delays, *legs)
    assert ["start", *path, "end"] == nx.dijkstra_path(graph, "start", "end")
    assert links[used].tolist() == [sorted(pair) for pair in pairwise(path)]
