"""Undirected graphs in the array form that compiled code walks."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import IntArray

NONE = -1


class Adjacency(NamedTuple):
    """Rows are (nodes, highest degree), in rising order of neighbour and padded with NONE."""

    neighbour: IntArray
    edge: IntArray
    """The number of the edge to that neighbour."""


def adjacency(nodes: int, edges: IntArray) -> Adjacency:
    tail, head = np.concatenate([edges, edges[:, ::-1]]).T
    order = np.lexsort((head, tail))
    tail, head = tail[order], head[order]
    column = np.arange(len(tail)) - np.searchsorted(tail, tail)
    neighbour, edge = np.full((2, nodes, column.max(initial=0) + 1), NONE)
    neighbour[tail, column] = head
    edge[tail, column] = order % max(len(edges), 1)
    return Adjacency(neighbour.copy(), edge.copy())


def directed(nodes: int, edges: IntArray) -> Adjacency:
    """As `adjacency`, with arcs for edges: edge e is arc 2e forwards, and arc 2e + 1 backwards.

    Each edge names its lower node first. So `edges.ravel()` holds each arc's tail, and the
    opposite of arc a is a ^ 1.
    """
    neighbour, edge = adjacency(nodes, edges)
    backwards = neighbour < np.arange(nodes)[:, None]
    return Adjacency(neighbour, np.where(neighbour == NONE, NONE, 2 * edge + backwards))


def reversed_arcs(graph: Adjacency) -> Adjacency:
    """For a search from the end: each move is charged for the arc that leads the other way."""
    return Adjacency(graph.neighbour, np.where(graph.edge == NONE, NONE, graph.edge ^ 1))
