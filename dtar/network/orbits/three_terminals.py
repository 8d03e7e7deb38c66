"""Links between real satellites that have three terminals, from those that four would make."""

import networkx as nx
import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.network.orbits.constellation import distinct_links
from dtar.network.orbits.links import (
    Terminals,
    adjacent_planes,
    matching,
    nearest_pairs,
    shortest_first,
    stay_in_sight,
)

_TERMINALS = 3


def links_in_turn(
    track_km: FloatArray, plane: IntArray, closes_ring: bool, of_four: IntArray
) -> IntArray:
    """Along each plane, and from about every other satellite to either adjacent plane.

    `of_four` is what `find_links` made of the other arguments.
    """
    links = Terminals(len(plane), _TERMINALS)
    links.add(of_four[np.equal(*plane[of_four.T])])
    is_free, offered = np.ones(len(plane), dtype=bool), []
    either_way = np.vstack([of_four, of_four[:, ::-1]])
    for a, b in adjacent_planes(plane, closes_ring):
        near = nearest_pairs(track_km, a, b)
        made = either_way[np.isin(either_way[:, 0], a) & np.isin(either_way[:, 1], b)]
        offered.append(np.unique(np.vstack([near[stay_in_sight(track_km, near)], made]), axis=0))
        pairs = offered[-1][is_free[offered[-1]].all(axis=1)]
        # Half of the smaller plane, so that both have terminals for their other side.
        senders = _evenly(np.unique(pairs[:, 0]), (min(len(a), len(b)) + 1) // 2)
        pairs = matching(track_km, pairs[np.isin(pairs[:, 0], senders)])
        links.add(pairs)
        is_free[pairs] = False
    for pair in shortest_first(track_km, offered):
        links.add(pair)
    return links.links


def rejoined(links: IntArray, of_four: IntArray) -> IntArray:
    """Joins the parts of `links` by some `of_four`. A link on a loop gives up its terminal."""
    graph = nx.Graph(links.tolist())
    graph.add_nodes_from(of_four.ravel().tolist())
    while _join_two_parts(graph, of_four):
        pass
    return distinct_links(np.array(list(graph.edges)))


def _join_two_parts(graph: "nx.Graph[int]", pairs: IntArray) -> bool:
    part = {one: at for at, own in enumerate(nx.connected_components(graph)) for one in own}
    apart = [(a, b) for a, b in pairs.tolist() if part[a] != part[b]]
    for pair in sorted(apart, key=lambda pair: sum(len(graph[end]) == _TERMINALS for end in pair)):
        spare = [_on_a_loop(graph, end) for end in pair if len(graph[end]) == _TERMINALS]
        if all(spare):
            graph.remove_edges_from(own[0] for own in spare)
            graph.add_edge(*pair)
            return True
    return False


def _on_a_loop(graph: "nx.Graph[int]", satellite: int) -> list[tuple[int, int]]:
    """Its links that the network can lose. Those between planes, far apart in number, are first."""
    others = sorted(graph[satellite], key=lambda other: -abs(other - satellite))
    return [
        (satellite, other)
        for other in others
        if nx.has_path(nx.restricted_view(graph, [], [(satellite, other)]), satellite, other)
    ]


def _evenly(items: IntArray, most: int) -> IntArray:
    return items if len(items) <= most else items[np.arange(most) * len(items) // most]
