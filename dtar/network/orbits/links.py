"""Links between real satellites, whose planes have gaps and differ in size."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.optimize import linear_sum_assignment

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.network.earth import in_line_of_sight
from dtar.network.orbits.constellation import distinct_links

MAX_LINKS = 4

# A satellite is offered this many of its nearest in each adjacent plane.
_CANDIDATES = 6
# Planes whose satellites fly against each other, as across a seam, have normals this far apart.
_OPPOSED_COSINE = -0.6
_CHUNK = 4096


def find_links(track_km: FloatArray, plane: IntArray, closes_ring: bool) -> IntArray:
    """Links along each plane and to the adjacent ones, all in line of sight at the epoch.

    `track_km` is (satellites, times, 3) and begins at the epoch. Satellites come plane by plane,
    in order along the orbit. A link that loses sight later is made only to join what is apart.
    """
    adjacent = adjacent_planes(plane, closes_ring)
    along = _along_planes(plane)
    across = [nearest_pairs(track_km, a, b) for a, b in adjacent]
    lasting = [pairs[stay_in_sight(track_km, pairs)] for pairs in across]

    links = Terminals(len(plane))
    links.add(along[stay_in_sight(track_km, along)])
    for pairs in lasting:
        links.add(matching(track_km, pairs))

    epoch_km = track_km[:, :1]
    passing = [
        _in_sight(epoch_km, nearest_pairs(epoch_km, a, b))
        for a, b in adjacent
        if not _are_opposed(track_km, a, b)
    ]
    links.add(links.between_parts(_in_sight(epoch_km, along)))
    for pairs in [links.between_parts(pairs) for pairs in passing]:
        links.add(matching(epoch_km, pairs))
    for pair in shortest_first(epoch_km, passing):
        links.add(links.between_parts(pair))

    # A terminal that a gap leaves idle is turned to an adjacent plane. One at a seam stays idle.
    sides = np.zeros(len(plane), dtype=np.int64)
    for side in chain.from_iterable(adjacent):
        sides[side] += 1
    for pair in shortest_first(track_km, lasting):
        if (links.degree[pair] < 2 + sides[pair]).all():
            links.add(pair)
    return links.links


def adjacent_planes(plane: IntArray, closes_ring: bool) -> list[tuple[IntArray, IntArray]]:
    """The satellites of each two planes that are side by side."""
    members: list[IntArray] = [np.flatnonzero(plane == one) for one in range(plane.max() + 1)]
    adjacent = list(pairwise(members))
    if closes_ring and len(members) > 2:
        adjacent.append((members[-1], members[0]))
    return adjacent


def are_full_planes(position_km: FloatArray, plane: IntArray) -> bool:
    """Whether most satellites see the next in their plane. They come in order along each."""
    along = _along_planes(plane)
    along = along[np.bincount(plane)[plane[along[:, 0]]] > 2]
    return bool(2 * stay_in_sight(position_km[:, None], along).sum() >= len(plane))


def stay_in_sight(track_km: FloatArray, pairs: IntArray) -> BoolArray:
    return np.asarray(_sight(track_km, pairs).all(axis=1))


def come_in_sight(track_km: FloatArray, pairs: IntArray) -> BoolArray:
    return np.asarray(_sight(track_km, pairs).any(axis=1))


def largest_part(satellites: int, links: IntArray) -> IntArray:
    """The most satellites that the links connect, in order."""
    parts = DisjointSet(range(satellites))
    for a, b in links.tolist():
        parts.merge(a, b)
    return np.array(sorted(max(parts.subsets(), key=len)))


class Terminals:
    """The links made so far, of which a satellite has at most `most`."""

    def __init__(self, satellites: int, most: int = MAX_LINKS) -> None:
        self.most = most
        self.degree = np.zeros(satellites, dtype=np.int64)
        self._linked: list[set[int]] = [set() for _ in range(satellites)]
        self._parts = DisjointSet(range(satellites))

    @property
    def links(self) -> IntArray:
        pairs = [(a, b) for a, linked in enumerate(self._linked) for b in linked]
        return distinct_links(np.array(pairs))

    def add(self, pairs: IntArray) -> None:
        """Those of the pairs that are new and have a free terminal at both ends."""
        for a, b in pairs.tolist():
            if b not in self._linked[a] and max(self.degree[a], self.degree[b]) < self.most:
                self._linked[a].add(b)
                self._linked[b].add(a)
                self.degree[[a, b]] += 1
                self._parts.merge(a, b)

    def within(self, hops: int, pair: IntArray) -> bool:
        """Whether a path of at most `hops` links joins the (1, 2) pair."""
        a, b = pair[0].tolist()
        reached = {a}
        for _ in range(hops):
            reached = reached.union(*(self._linked[one] for one in reached))
        return b in reached

    def between_parts(self, pairs: IntArray) -> IntArray:
        apart = [not self._parts.connected(a, b) for a, b in pairs.tolist()]
        return pairs[np.array(apart, dtype=bool)]


def _along_planes(plane: IntArray) -> IntArray:
    rings = np.split(np.arange(len(plane)), np.flatnonzero(np.diff(plane)) + 1)
    return distinct_links(np.concatenate([np.stack([one, np.roll(one, -1)], 1) for one in rings]))


def _sight(track_km: FloatArray, pairs: IntArray) -> BoolArray:
    """(pairs, times)"""
    chunks = np.split(pairs, range(_CHUNK, len(pairs), _CHUNK))
    return np.concatenate([in_line_of_sight(*track_km[chunk.T]) for chunk in chunks])


def _in_sight(track_km: FloatArray, pairs: IntArray) -> IntArray:
    return pairs[stay_in_sight(track_km, pairs)]


def _are_opposed(track_km: FloatArray, a: IntArray, b: IntArray) -> bool:
    normals = np.cross(track_km[[a[0], b[0]], 0], track_km[[a[0], b[0]], 1])
    return bool(normals[0] @ normals[1] < _OPPOSED_COSINE * np.linalg.norm(normals, axis=1).prod())


def nearest_pairs(track_km: FloatArray, a: IntArray, b: IntArray) -> IntArray:
    """Each satellite of either plane with its nearest in the other, as (one of a, one of b)."""
    ours, theirs = (track_km[side].reshape(len(side), -1) for side in (a, b))
    squared = (ours**2).sum(1)[:, None] + (theirs**2).sum(1) - 2 * ours @ theirs.T
    near = np.zeros(squared.shape, dtype=bool)
    for axis in (0, 1):
        count = min(_CANDIDATES, squared.shape[axis])
        nearest = np.argpartition(squared, count - 1, axis).take(range(count), axis)
        np.put_along_axis(near, nearest, True, axis)
    rows, columns = np.nonzero(near)
    return np.stack([a[rows], b[columns]], axis=1)


def _squared_km(track_km: FloatArray, pairs: IntArray) -> FloatArray:
    """The mean over the times of each pair's squared distance."""
    return ((track_km[pairs[:, 0]] - track_km[pairs[:, 1]]) ** 2).sum(-1).mean(-1)


def matching(track_km: FloatArray, pairs: IntArray) -> IntArray:
    """As many of the pairs as share no satellite, and of all such sets the shortest."""
    if not len(pairs):
        return pairs
    (a, rows), (b, columns) = (np.unique(side, return_inverse=True) for side in pairs.T)
    squared = _squared_km(track_km, pairs)
    # A missing pair costs more than all real ones together.
    missing = squared.sum() + 1
    cost = np.full((len(a), len(b)), missing)
    cost[rows, columns] = squared
    rows, columns = linear_sum_assignment(cost)
    return np.stack([a[rows], b[columns]], axis=1)[cost[rows, columns] < missing]


def shortest_first(track_km: FloatArray, groups: list[IntArray]) -> Iterator[IntArray]:
    """The pairs of all groups, each as a (1, 2) array."""
    if groups:
        squared = np.concatenate([_squared_km(track_km, pairs) for pairs in groups])
        yield from np.concatenate(groups)[np.argsort(squared, kind="stable"), None]
