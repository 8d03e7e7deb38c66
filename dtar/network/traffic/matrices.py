"""Traffic between satellites, T(t), and the account of demand that never reaches a link."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.traffic import GroundConfig
from dtar.errors import InputError
from dtar.network.earth import zenith
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.coverage import UNCOVERED, serving_satellites
from dtar.network.traffic.demand import GroupedDemand

# Between these, a day's sums and their reciprocals stay finite. Less counts as no traffic.
LEAST_VOLUME, MOST_VOLUME = 1e-200, 1e200


@dataclass(frozen=True)
class Traffic:
    matrices: tuple[sparse.csr_array, ...]
    """One (satellites, satellites) matrix for each step, with nothing on the diagonal."""
    places: tuple[str, ...]
    uncovered_steps: IntArray
    """For each place and then each gateway, the steps in which it sees no satellite."""
    uncovered_volume: float
    """Demand over the day whose two ends see no shell in common."""
    local_volume: float
    """Demand over the day with both ends on one satellite."""

    @property
    def step_totals(self) -> FloatArray:
        return np.array([matrix.sum() for matrix in self.matrices])


def satellite_traffic(
    cities: Cities,
    demand: GroupedDemand,
    positions_km: Iterable[FloatArray],
    ground: GroundConfig,
    shells: Sequence[slice] = (slice(None),),
) -> Traffic:
    """Each city sends through its nearest visible satellite of each shell.

    `positions_km` has one item a step, and `shells` gives the satellites of each shell. A pair of
    places shares its demand among the shells that cover both, in proportion to their satellites.
    """
    up = zenith(cities.latitude_deg, cities.longitude_deg)
    uncovered_steps = np.zeros(len(cities), dtype=np.int64)
    uncovered_volume = local_volume = 0.0
    matrices = []
    for step, satellites_km in enumerate(positions_km):
        serving = np.stack(
            [serving_satellites(up, satellites_km[own], ground) for own in shells], 1
        )
        uncovered_steps += (serving == UNCOVERED).all(axis=1)
        sizes = [len(satellites_km[own]) for own in shells]
        blocks, uncovered, local = _step_traffic(demand, step, serving, sizes)
        matrices.append(_along_diagonal(blocks))
        uncovered_volume += uncovered
        local_volume += local
    return Traffic(tuple(matrices), cities.names, uncovered_steps, uncovered_volume, local_volume)


def _step_traffic(
    demand: GroupedDemand, step: int, serving: IntArray, sizes: list[int]
) -> tuple[list[sparse.csr_array], float, float]:
    """Each shell's matrix, and the uncovered and local volumes. `serving` is (places, shells)."""
    # Places that see the same shells are of one kind, and share their demand alike.
    sees, kind = np.unique(serving != UNCOVERED, axis=0, return_inverse=True)
    kinds, in_common = len(sees), (sees * np.array(sizes, dtype=float)) @ sees.T
    blocks, uncovered_volume, local_volume = [], 0.0, 0.0
    for shell, size in enumerate(sizes):
        own = np.where(serving[:, shell] == UNCOVERED, size, serving[:, shell])
        offered = demand.between(own * kinds + kind.ravel(), (size + 1) * kinds, step)
        if not (offered.data <= MOST_VOLUME).all():
            raise InputError(
                f"Demand in step {step} exceeds {MOST_VOLUME:g}. Use a larger unit for "
                "traffic.daily_mean, the populations in traffic.cities, or traffic.demand."
            )
        (source, source_kind), (destination, destination_kind) = (
            np.divmod(ends.astype(np.int32), kinds) for ends in offered.coords
        )
        sharing = in_common[source_kind, destination_kind]
        if shell == 0:
            uncovered_volume = float(offered.data[sharing == 0].sum())
        volume = offered.data * (size / np.maximum(sharing, size))
        covered = (source < size) & (destination < size)
        local = covered & (source == destination)
        local_volume += float(volume[local].sum())
        carried = covered & ~local & (volume >= LEAST_VOLUME)
        entries = volume[carried], (source[carried], destination[carried])
        blocks.append(sparse.csr_array(entries, shape=(size, size)))
    return blocks, uncovered_volume, local_volume


def _along_diagonal(blocks: list[sparse.csr_array]) -> sparse.csr_array:
    """As `sparse.block_diag`, but with no detour through COO and 64-bit indices."""
    total, first, rows = sum(block.shape[0] for block in blocks), 0, []
    for block in blocks:
        parts = block.data, block.indices + first, block.indptr
        rows.append(sparse.csr_array(parts, shape=(block.shape[0], total)))
        first += block.shape[0]
    return sparse.vstack(rows, format="csr")
