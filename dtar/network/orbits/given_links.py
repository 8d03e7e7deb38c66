"""The user's own links, in place of those that DTAR would make."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dtar.arrays import IntArray
from dtar.errors import InputError
from dtar.io.text import quoted
from dtar.network.orbits.constellation import Constellation, distinct_links
from dtar.network.orbits.names import SatelliteNames
from dtar.network.orbits.readers.link_file import LinkFile, read_link_file

# Tables of neighbours are as wide as the most links of one satellite.
MOST_LINKS = 64


def with_links_from(path: Path, constellation: Constellation, terminals: int) -> Constellation:
    """For Walker shells, where a number in the file is DTAR's own."""
    names = SatelliteNames(constellation.names)
    file = read_link_file(path, names)
    return with_links(constellation, file, file.ends(names.find), terminals)


def with_links(
    constellation: Constellation, file: LinkFile, ends: IntArray, terminals: int
) -> Constellation:
    """`ends` has the two satellites of each of the file's pairs."""
    names, shells = constellation.names, constellation.shell[ends]
    for at in np.flatnonzero((ends[:, 0] == ends[:, 1]) | (shells[:, 0] != shells[:, 1]))[:1]:
        line, (a, b) = file.pairs[at].line, ends[at]
        if a == b:
            raise file.sheet.mistake(line, f"{quoted(names[a])} links to itself. Remove the row.")
        raise file.sheet.mistake(
            line,
            f"{quoted(names[a])} and {quoted(names[b])} are in different shells, and DTAR routes "
            "within each shell. Remove the links between shells.",
        )
    notes = (*constellation.notes, f"The links are those of {file.sheet.path.name}.", *file.notes)
    linked = replace(constellation, links=distinct_links(ends), notes=notes)
    if fault := _fault_of_degrees(linked, terminals) or _fault_of_pieces(linked):
        raise InputError(f"{file.sheet.path}: {fault}")
    return linked


def _fault_of_degrees(constellation: Constellation, terminals: int) -> str:
    names = constellation.names
    degree = np.bincount(constellation.links.ravel(), minlength=len(names))
    if len(alone := np.flatnonzero(degree == 0)):
        more = f", nor have {len(alone) - 1:,} more" if len(alone) > 1 else ""
        return (
            f"the satellite {quoted(names[alone[0]])} has no link{more}. Give each of the "
            f"{len(names):,} satellites a link. To take one down, name it in outage.satellites."
        )
    busiest = f"the satellite {quoted(names[degree.argmax()])} has {degree.max():,} links"
    if degree.max() > MOST_LINKS:
        return f"{busiest}, past the limit of {MOST_LINKS}. Remove some."
    if terminals == 3 and degree.max() > terminals:
        return f"{busiest}, and constellation.terminals is 3. Remove some, or leave that key out."
    return ""


def _fault_of_pieces(constellation: Constellation) -> str:
    links, names = constellation.links, constellation.names
    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(len(names), len(names)))
    piece = connected_components(graph, directed=False)[1]
    for number, own in enumerate(constellation.shell_slices):
        if len(firsts := np.sort(np.unique(piece[own], return_index=True)[1])) > 1:
            a, b = (quoted(names[own.start + first]) for first in firsts[:2])
            what = f"shell {number}" if len(constellation.shells) > 1 else "the network"
            return (
                f"the links leave {what} in {len(firsts):,} pieces: no path leads from {a} to {b}. "
                "Join them. To study a cut, name its links in outage.links."
            )
    return ""
