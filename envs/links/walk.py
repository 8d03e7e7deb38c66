"""The first step of a route: flows pick their domains hop by hop, and enter none twice."""

import numpy as np

from dtar.arrays import BoolArray, IntArray
from dtar.compiled import compiled
from dtar.envs.links.summaries import ArcFeature, Summaries
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.completions import Decisions


class LoopFreeWalk:
    """A hop is allowed if the destination stays within the hop budget, over unvisited domains."""

    def __init__(self, summaries: Summaries) -> None:
        self.summaries, count = summaries, len(summaries)
        self.current = summaries.source.copy()
        self.hops = np.zeros(count, dtype=np.int64)
        self.paths = np.full((count, min(summaries.max_hops + 1, summaries.graph.domains)), NONE)
        self.paths[:, 0] = self.current
        self.visited = np.zeros((count, summaries.graph.domains), dtype=bool)
        self.visited[np.arange(count), self.current] = True
        self._working = summaries.arcs[..., ArcFeature.LINKS] > 0
        self._go_on(np.arange(count))

    def decisions(self) -> Decisions:
        summaries, rows = self.summaries, self.moving
        ends = self.current[rows], summaries.destination[rows]
        return Decisions(summaries.report[rows], *ends, self.visited[rows], self.allowed)

    def move(self, domains: IntArray) -> None:
        """Takes one hop each. A hop that is not allowed drops its flow."""
        taken = self.allowed[np.arange(len(domains)), domains]
        rows, domains = self.moving[taken], domains[taken]
        self.hops[rows] += 1
        self.paths[rows, self.hops[rows]] = self.current[rows] = domains
        self.visited[rows, domains] = True
        self._go_on(rows)

    def _go_on(self, rows: IntArray) -> None:
        summaries = self.summaries
        rows = rows[self.current[rows] != summaries.destination[rows]]
        allowed = _allowed(
            summaries.graph.arcs,
            self._working,
            summaries.report[rows],
            self.current[rows],
            summaries.destination[rows],
            self.visited[rows],
            summaries.max_hops - self.hops[rows],
        )
        has_a_hop = allowed.any(axis=1)
        self.moving: IntArray = rows[has_a_hop]
        """The flows that await a decision."""
        self.allowed: BoolArray = allowed[has_a_hop]
        """The domains that each may go to, (moving, domains)."""


@compiled
def _allowed(
    graph: Adjacency,
    working: BoolArray,
    report: IntArray,
    current: IntArray,
    destination: IntArray,
    seen: BoolArray,
    hops_left: IntArray,
) -> BoolArray:
    """Searches outwards from each destination. `seen` begins as the visited, and is used up."""
    neighbour, arcs = graph
    allowed = np.zeros(seen.shape, np.bool_)
    queue, distance = np.empty(len(neighbour), np.int64), np.empty(len(neighbour), np.int64)
    for row in range(len(current)):
        here, state, wanted = current[row], report[row], 0
        for column in range(neighbour.shape[1]):
            other = neighbour[here, column]
            wanted += other != NONE and not seen[row, other] and working[state, arcs[here, column]]
        queue[0], distance[0], seen[row, destination[row]] = destination[row], 0, True
        done, count = 0, 1
        while done < count and wanted and distance[done] < hops_left[row]:
            node = queue[done]
            for column in range(neighbour.shape[1]):
                other = neighbour[node, column]
                if other == NONE or not working[state, arcs[node, column]]:
                    continue
                if other == here:
                    allowed[row, node], wanted = True, wanted - 1
                elif not seen[row, other]:
                    queue[count], distance[count] = other, distance[done] + 1
                    seen[row, other], count = True, count + 1
            done += 1
    return allowed
