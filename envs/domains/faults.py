"""The fault scenario: edges fail and recover at random, and the graph stays connected."""

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.world import World
from dtar.network.graph.adjacency import Adjacency
from dtar.network.graph.paths import UNREACHABLE, hop_distances


def draw_faults(world: World, rng: np.random.Generator) -> BoolArray:
    """B_ij(t): the edges that are down in each step, (steps, edges)."""
    graph, rules = world.graph, world.rules
    draws = rng.random((rules.steps, len(graph.edges)))
    return _failures(
        graph.adjacency, graph.edges, draws, rules.fault_probability, rules.recovery_probability
    )


@compiled
def _failures(
    adjacency: Adjacency, edges: IntArray, draws: FloatArray, failure: float, recovery: float
) -> BoolArray:
    failed = np.zeros(draws.shape, np.bool_)
    working = np.ones((1, len(edges)), np.bool_)
    for step in range(len(draws)):
        was_working = working[0].copy()
        for edge in range(len(edges)):
            working[0, edge] |= draws[step, edge] < recovery
        for edge in range(len(edges)):
            if was_working[edge] and draws[step, edge] < failure:
                working[0, edge] = False
                distance = hop_distances(adjacency, working, np.full(1, edges[edge, 0]))
                working[0, edge] = distance[0, edges[edge, 1]] == UNREACHABLE
            failed[step, edge] = not working[0, edge]
    return failed
