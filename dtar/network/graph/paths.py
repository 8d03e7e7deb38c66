"""Shortest paths on a batch of graphs that share their edges and differ in what these cost."""

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.network.graph.adjacency import NONE, Adjacency

UNREACHABLE = 1_000_000


@compiled
def hop_distances(adjacency: Adjacency, working: BoolArray, destination: IntArray) -> IntArray:
    """Fewest hops to each graph's destination over its working edges, (graphs, nodes)."""
    neighbour, edge = adjacency
    distance = np.full((len(destination), len(neighbour)), UNREACHABLE)
    queue = np.empty(len(neighbour), np.int64)
    for row in range(len(destination)):
        queue[0], distance[row, destination[row]] = destination[row], 0
        done, count = 0, 1
        while done < count:
            node, done = queue[done], done + 1
            for column in range(neighbour.shape[1]):
                other = neighbour[node, column]
                if other == NONE:
                    break
                if distance[row, other] == UNREACHABLE and working[row, edge[node, column]]:
                    distance[row, other], queue[count] = distance[row, node] + 1, other
                    count += 1
    return distance


@compiled
def costs_to_go(
    adjacency: Adjacency, cost: FloatArray, destination: int, max_hops: int
) -> FloatArray:
    """Bellman–Ford on one graph: row h is each node's least cost to arrive within h hops.

    The rows end where more hops stop helping.
    """
    neighbour, edge = adjacency
    best = np.empty((min(max_hops, len(neighbour)) + 1, len(neighbour)))
    best[0] = np.inf
    best[0, destination] = 0
    for hops in range(1, len(best)):
        for node in range(len(neighbour)):
            best[hops, node] = best[hops - 1, node]
        improved = False
        for node in range(len(neighbour)):
            before = best[hops - 2, node] if hops > 1 else np.inf
            if best[hops - 1, node] == before:
                continue
            for column in range(neighbour.shape[1]):
                other = neighbour[node, column]
                if other == NONE:
                    break
                through = best[hops - 1, node] + cost[edge[node, column]]
                if through < best[hops, other]:
                    best[hops, other], improved = through, True
        if not improved:
            return best[:hops]
    return best


@compiled
def cheapest_paths(
    adjacency: Adjacency, cost: FloatArray, source: IntArray, destination: IntArray, max_hops: int
) -> IntArray:
    """The cheapest path of at most `max_hops` on each graph; just the source where there is none.

    `cost` is (graphs, edges), above 0, and infinite where an edge is barred. Ties go to the
    lower neighbour. Paths are (graphs, max_hops + 1), padded with NONE.
    """
    neighbour, edge = adjacency
    paths = np.full((len(source), max_hops + 1), NONE)
    for row in range(len(source)):
        best = costs_to_go(adjacency, cost[row], destination[row], max_hops)
        node = paths[row, 0] = source[row]
        for hop in range(1, len(best)):
            if node == destination[row] or best[-1, node] == np.inf:
                break
            least = np.inf
            for column in range(neighbour.shape[1]):
                other = neighbour[node, column]
                if other == NONE:
                    break
                through = cost[row, edge[node, column]] + best[len(best) - 1 - hop, other]
                if through < least:
                    least, paths[row, hop] = through, other
            node = paths[row, hop]
    return paths
