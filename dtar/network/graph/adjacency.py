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
