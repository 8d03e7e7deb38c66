"""The routers that need no training."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.walk import Walk
from dtar.network.graph.paths import cheapest_paths


class Dijkstra:
    """Fewest hops on the working edges."""

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        return cheapest(flows, np.where(flows.working, 1.0, np.inf))


class StaticDijkstra:
    """Fewest hops, never told of faults."""

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        return cheapest(flows, np.ones(flows.working.shape))


class Ecmp:
    """At each hop, any of the neighbours on a fewest-hop path, at random."""

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        walk = Walk(flows)
        while len(walk.moving):
            distance = flows.distance[walk.moving]
            ranks = np.where(walk.mask(), distance + rng.random(distance.shape) / 2, np.inf)
            walk.move(ranks.argmin(axis=1))
        return walk.paths


class LeastLoaded:
    """Of the fewest-hop paths, the one with the least total load."""

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        # A hop costs more than all loads together, so load only breaks ties.
        hop = flows.loads.sum(axis=1, keepdims=True) + 1
        return cheapest(flows, np.where(flows.working, hop + flows.loads, np.inf))


class MarginalCost:
    """The path within the hop budget that adds least to the sum of squared loads."""

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        # (W + size)² − W², over the size.
        added = 2 * flows.loads + flows.size[:, None]
        return cheapest(flows, np.where(flows.working, added, np.inf))


def cheapest(flows: Flows, cost: FloatArray) -> IntArray:
    """Each flow's cheapest path within the hop budget. `cost` is (flows, edges)."""
    world = flows.world
    return cheapest_paths(
        world.graph.adjacency, cost, flows.source, flows.destination, world.max_hops
    )
