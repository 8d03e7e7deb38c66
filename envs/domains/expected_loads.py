"""The load that a normal day's demand is expected to put on each edge."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.paths import UNREACHABLE


@compiled
def expected_loads(adjacency: Adjacency, distances: IntArray, traffic: FloatArray) -> FloatArray:
    """(steps, edges), with all traffic split evenly at each hop over the nearer neighbours."""
    neighbour, edge = adjacency
    loads = np.zeros((len(traffic), edge.max() + 1))
    for destination in range(len(neighbour)):
        distance = distances[destination]
        passing = traffic[:, :, destination].copy()
        for hops in range(distance[distance != UNREACHABLE].max(), 0, -1):
            for node in np.flatnonzero(distance == hops):
                nearer = [
                    column
                    for column, other in enumerate(neighbour[node])
                    if other != NONE and distance[other] < hops
                ]
                for column in nearer:
                    for step in range(len(traffic)):
                        loads[step, edge[node, column]] += passing[step, node] / len(nearer)
                        passing[step, neighbour[node, column]] += passing[step, node] / len(nearer)
    return loads
