"""Where each domain is drawn, and in which colour."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.network.graph.domains import DomainGraph
from dtar.network.orbits.constellation import Constellation

# No palette tells this many apart for every reader, so domains also have numbers and borders.
PALETTE = (
    *("#4e8fd6", "#f0923b", "#4fb286", "#e06377", "#9b7fd4", "#e3bf3c"),
    *("#3fbcd1", "#b5794f", "#e58fc7", "#94b83f", "#5a68b8", "#c9503c"),
    *("#2b8c8c", "#b455a0", "#8fb4e8", "#a39a4a", "#f2a58e", "#6f8496"),
)
SPREADING_ROUNDS = 12


def domain_colours(graph: DomainGraph) -> list[str]:
    """The least used colour that no neighbour has."""
    chosen = np.full(graph.domains, -1)
    uses = np.zeros(len(PALETTE))
    for domain in range(graph.domains):
        clashes = np.isin(np.arange(len(PALETTE)), chosen[graph.edge_between[domain] >= 0])
        chosen[domain] = np.lexsort((uses, clashes))[0]
        uses[chosen[domain]] += 1
    return [PALETTE[colour] for colour in chosen]


def central_satellites(constellation: Constellation, labels: IntArray) -> IntArray:
    """The member nearest to the middle of each domain, on the plane × slot grid."""
    places = _grid_places(constellation)
    offset = np.linalg.norm(_wrapped(places - _centres(places, labels)[labels]), axis=1)
    order = np.lexsort((offset, labels))
    return order[np.unique(labels[order], return_index=True)[1]]


def node_places(constellation: Constellation, labels: IntArray) -> FloatArray:
    """(domains, 2) in the unit square, whose opposite sides meet as the grid's do.

    Links join neighbours on the grid, so few edges cross when domains lie as they do there.
    Each shell has the whole square.
    """
    places = _centres(_grid_places(constellation), labels)
    shells = (np.unique(labels[own]) for own in constellation.shell_slices)
    return np.concatenate([_spread(places[domains]) for domains in shells])


def _spread(places: FloatArray) -> FloatArray:
    room = 0.8 / np.sqrt(len(places))
    for _ in range(SPREADING_ROUNDS):
        apart = _wrapped(places[:, None] - places)
        distance = np.linalg.norm(apart, axis=2, keepdims=True)
        places += (apart / (distance + 1e-9) * np.maximum(room - distance, 0)).sum(axis=1) / 4
    return np.stack([_cut_at_widest_gap(along % 1) for along in places.T], axis=1)


def _grid_places(constellation: Constellation) -> FloatArray:
    places = []
    for grid in (shell.grid for shell in constellation.split()):
        sizes = grid.column_sizes
        across, along = (grid.column + 0.5) / len(sizes), (grid.row + 0.5) / sizes[grid.column]
        places.append(np.stack([across, along], axis=1))
    return np.concatenate(places)


def _centres(places: FloatArray, labels: IntArray) -> FloatArray:
    turns = np.zeros((labels.max() + 1, 2), dtype=complex)
    np.add.at(turns, labels, np.exp(2j * np.pi * places))
    # A domain that goes all the way round has no middle, and rounding must not pick one.
    return np.angle(turns + 1e-6) / (2 * np.pi) % 1


def _wrapped(offsets: FloatArray) -> FloatArray:
    return offsets - np.rint(offsets)


def _cut_at_widest_gap(along: FloatArray) -> FloatArray:
    ordered = np.sort(along)
    gaps = np.diff(ordered, append=ordered[0] + 1)
    return (along - ordered[gaps.argmax()] - gaps.max() / 2) % 1
