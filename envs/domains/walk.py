"""The domain level's flows on their way, hop by hop, with the paper's two action masks."""

import numpy as np

from dtar.arrays import BoolArray, IntArray
from dtar.compiled import compiled
from dtar.envs.domains.flows import Flows
from dtar.network.graph.adjacency import NONE, Adjacency


class Walk:
    """Without `masked`, every neighbour is offered, and a bad choice loses the flow."""

    def __init__(self, flows: Flows, masked: bool = True) -> None:
        self.flows, self.masked = flows, masked
        self.current = flows.source.copy()
        self.hops = np.zeros(len(flows), dtype=np.int64)
        self.paths = np.full((len(flows), flows.world.max_hops + 1), NONE)
        self.paths[:, 0] = flows.source
        needed = flows.distance[np.arange(len(flows)), flows.source]
        self.moving = np.flatnonzero((needed > 0) & (needed <= flows.world.max_hops))
        """The flows that await a decision. Arguments and results below have a row for each."""

    def mask(self) -> BoolArray:
        """The domains that each may go to, (moving, domains)."""
        return self._feasible() if self.masked else self._adjacent()

    def move(self, domains: IntArray) -> tuple[BoolArray, BoolArray]:
        """Takes one hop each. Returns which arrived, and which were dropped."""
        flows, rows = self.flows, self.moving
        feasible = self._feasible()[np.arange(len(rows)), domains]
        hopped = flows.world.graph.edge_between[self.current[rows], domains] != NONE
        movers = rows[hopped]
        self.hops[movers] += 1
        self.paths[movers, self.hops[movers]] = self.current[movers] = domains[hopped]
        arrived = feasible & (domains == flows.destination[rows])
        self.moving = rows[feasible & ~arrived]
        return arrived, ~feasible

    def _adjacent(self) -> BoolArray:
        return self.flows.world.graph.edge_between[self.current[self.moving]] != NONE

    def _feasible(self) -> BoolArray:
        flows, world = self.flows, self.flows.world
        hops_left = world.max_hops - self.hops
        return _feasible(
            world.graph.adjacency,
            flows.working,
            flows.distance,
            self.moving,
            self.current,
            hops_left,
        )


@compiled
def _feasible(
    adjacency: Adjacency,
    working: BoolArray,
    distance: IntArray,
    rows: IntArray,
    current: IntArray,
    hops_left: IntArray,
) -> BoolArray:
    """Neighbours over a working edge, from which the destination is within the hops left."""
    mask = np.zeros((len(rows), distance.shape[1]), np.bool_)
    for index, row in enumerate(rows):
        for column in range(adjacency.neighbour.shape[1]):
            other = adjacency.neighbour[current[row], column]
            if other != NONE and working[row, adjacency.edge[current[row], column]]:
                mask[index, other] = 1 + distance[row, other] <= hops_left[row]
    return mask
