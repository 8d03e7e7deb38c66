"""What each scenario draws for a day between domains."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.compiled import compiled
from dtar.envs.domains.world import World
from dtar.network.graph.adjacency import Adjacency
from dtar.network.graph.paths import UNREACHABLE, hop_distances


class DayEvents(NamedTuple):
    failed: BoolArray
    """B_ij(t): the edges that are down in each step, (steps, edges)."""
    surging: BoolArray
    """s_k(t): the domains that surge in each step, (steps, domains)."""


def draw_normal(world: World, rng: np.random.Generator) -> DayEvents:
    steps, graph = world.rules.steps, world.graph
    return DayEvents(
        np.zeros((steps, len(graph.edges)), bool), np.zeros((steps, graph.domains), bool)
    )


def draw_surge(world: World, rng: np.random.Generator) -> DayEvents:
    """For a part of the day, the two domains of one edge send and get far more."""
    day, steps = draw_normal(world, rng), world.rules.steps
    length = max(1, round(steps * world.rules.surge_share))
    hotspot = world.graph.edges[rng.integers(len(world.graph.edges))]
    start = rng.integers(steps - length + 1)
    day.surging[start : start + length, hotspot] = True
    return day


def draw_faults(world: World, rng: np.random.Generator) -> DayEvents:
    """Edges fail and recover at random, and the graph stays connected."""
    graph, rules = world.graph, world.rules
    draws = rng.random((rules.steps, len(graph.edges)))
    failed = _failures(
        graph.adjacency, graph.edges, draws, rules.fault_probability, rules.recovery_probability
    )
    return draw_normal(world, rng)._replace(failed=failed)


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
