"""The links of a full grid of planes and slots, as in a Walker shell."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.network.orbits.constellation import distinct_links


def grid_links(
    lead_slots: FloatArray, per_plane: int, closes_ring: bool, terminals: int = 4
) -> IntArray:
    """Each satellite to the next in its plane, and to the nearest in phase in adjacent planes.

    `lead_slots` is how far each plane is ahead. With three `terminals`, the satellites of a plane
    link east and west in turn.
    """
    planes = len(lead_slots)
    grid = np.arange(planes * per_plane).reshape(planes, per_plane)
    pairs = [np.stack([grid, np.roll(grid, -1, axis=1)], -1).reshape(-1, 2)]
    # On a smaller grid no satellite has a fourth neighbour.
    takes_turns = terminals == 3 and min(planes, per_plane) > 2
    is_free = np.ones(grid.size, dtype=bool)
    for plane in range(planes if closes_ring and planes > 2 else planes - 1):
        following = (plane + 1) % planes
        lead = lead_slots[following] - lead_slots[plane]
        nearest = round(lead)
        if not takes_turns:
            pairs.append(np.stack([grid[plane], np.roll(grid[following], nearest)], -1))
            continue
        # Where the ring closes, the nearest may be taken, and the next nearest is then free.
        for shift in nearest, nearest + (1 if lead >= nearest else -1):
            across = np.stack([grid[plane], np.roll(grid[following], shift)], -1)
            across = across[:: 2 if plane == 0 else 1]
            pairs.append(across[is_free[across].all(axis=1)])
            is_free[pairs[-1]] = False
    return distinct_links(np.concatenate(pairs))
