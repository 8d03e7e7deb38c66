"""The domain graph G of a partition."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.network.graph.adjacency import NONE, Adjacency, adjacency, directed


@dataclass(frozen=True)
class DomainGraph:
    """Two domains share an edge where at least one link joins their satellites."""

    labels: IntArray
    """The domain of each satellite."""
    links: IntArray
    """The links between satellites, (links, 2)."""

    @cached_property
    def sizes(self) -> IntArray:
        return np.bincount(self.labels)

    @property
    def domains(self) -> int:
        return len(self.sizes)

    @cached_property
    def edges(self) -> IntArray:
        """(edges, 2), the lower domain first, sorted."""
        ends = np.sort(self.labels[self.links], axis=1).astype(np.int64)
        return np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0)

    @cached_property
    def edge_between(self) -> IntArray:
        """The number of the edge between each two domains, or NONE, (domains, domains)."""
        number = np.full((self.domains, self.domains), NONE)
        a, b = self.edges.T
        number[a, b] = number[b, a] = np.arange(len(a))
        return number

    @cached_property
    def adjacency(self) -> Adjacency:
        return adjacency(self.domains, self.edges)

    @cached_property
    def shell(self) -> IntArray:
        """The shell of each domain: a shell is connected, and no edge leaves it."""
        return connected_components(self.edge_between != NONE, directed=False)[1]

    @cached_property
    def link_edges(self) -> IntArray:
        """The edge that each link is part of, or NONE inside a domain."""
        return self.edge_between[tuple(self.labels[self.links].T)]

    @cached_property
    def arcs(self) -> Adjacency:
        """As `adjacency`, with an arc for each direction of an edge."""
        return directed(self.domains, self.edges)

    @cached_property
    def arc_index(self) -> IntArray:
        """The domain that each arc leaves and the one that it enters, (2, arcs)."""
        return np.stack([self.edges.ravel(), self.edges[:, ::-1].ravel()])

    @cached_property
    def link_arcs(self) -> IntArray:
        """The arc that each direction of each link is part of, or NONE inside a domain."""
        tail, head = self.labels[self.links].ravel(), self.labels[self.links[:, ::-1]].ravel()
        return np.where(tail == head, NONE, 2 * self.link_edges.repeat(2) + (tail > head))

    @cached_property
    def border_links(self) -> IntArray:
        """c_k: the links that leave each domain."""
        return np.bincount(self.labels[self.links[self.link_edges != NONE]].ravel())

    def fault_share(self, failed: BoolArray) -> FloatArray:
        """f_k, the share of satellites with a failed link: (steps, edges) to (steps, domains)."""
        share = np.zeros((len(failed), self.domains), dtype=np.float32)
        if failed.any():
            edges, first_edge, first_satellite, domains = self._border
            hit = np.logical_or.reduceat(failed[:, edges], first_edge, axis=1)
            share[:, domains] = np.add.reduceat(hit, first_satellite, axis=1) / self.sizes[domains]
        return share

    @cached_property
    def _border(self) -> tuple[IntArray, IntArray, IntArray, IntArray]:
        """The border links' edges, grouped by satellite and those by domain, with group starts."""
        border = self.link_edges != NONE
        satellite, edge = self.links[border].ravel(), self.link_edges[border].repeat(2)
        order = np.lexsort((satellite, self.labels[satellite]))
        first_edge = np.flatnonzero(np.diff(satellite[order], prepend=NONE))
        domains, first = np.unique(self.labels[satellite[order][first_edge]], return_index=True)
        return edge[order], first_edge, first, domains
