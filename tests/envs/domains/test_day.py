from itertools import pairwise
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.config.sections.routing import RoutingConfig
from dtar.envs.domains.day import LinkDays
from dtar.network.graph.domains import DomainGraph
from tests.support.hand_links import on_blocks
from tests.support.small_worlds import small_network


def delays_of(graph, delays_ms, flows, **rules):
    """`flows` holds (size, source, destination, domains), all of one step."""
    constellation = SimpleNamespace(satellites=len(graph.labels), links=graph.links)
    days = LinkDays(constellation, np.array([delays_ms]), RoutingConfig(**rules), graph)
    size, *routes = map(np.array, zip(*flows, strict=True))
    return days.carry(np.zeros(len(flows), np.int64), size * 1.0, *routes)[0]


@given(st.integers(0, 10_000))
def test_a_path_follows_its_domains_by_the_fewest_hops_and_then_the_least_delay(seed):
    rng, graph = np.random.default_rng(seed), on_blocks(small_network()).graph
    options = list(nx.all_simple_paths(nx.Graph(graph.edges.tolist()), 0, rng.integers(6).item()))
    domains = options[rng.integers(len(options))]
    ends = [int(rng.choice(np.flatnonzero(graph.labels == domains[end]))) for end in (0, -1)]
    delays_ms, allowed = rng.uniform(1, 30, len(graph.links)), nx.DiGraph()
    moves = {*pairwise(domains), *zip(domains, domains, strict=True)}
    for link, delay_ms in zip(graph.links, delays_ms, strict=True):
        for arc in (link, link[::-1]):
            if tuple(graph.labels[arc]) in moves:
                allowed.add_edge(*arc.tolist(), weight=delay_ms)
    fewest_hops = nx.all_shortest_paths(allowed, *ends)
    least_ms = min(nx.path_weight(allowed, path, "weight") for path in fewest_hops)
    assert delays_of(graph, delays_ms, [(1, *ends, domains)]) == pytest.approx([least_ms])


@pytest.mark.parametrize(("load", "delay_ms"), [(0, 2), (1.9, 2), (2.1, 1 + 4 + 8)])
def test_a_loaded_border_link_is_avoided_once_it_costs_more_than_the_detour(load, delay_ms):
    graph = DomainGraph(np.array([0, 0, 1, 1]), np.array([[0, 1], [0, 2], [1, 3], [2, 3]]))
    # Load on the links inside a domain must not count.
    earlier = [(50, 0, 1, [0, -1]), (50, 2, 3, [1, -1]), (load, 2, 0, [1, 0])]
    flows = [*earlier, (1, 0, 2, [0, 1])]
    assert delays_of(graph, [1.0, 2, 4, 8], flows, border_load_weight=1)[-1] == delay_ms
