"""Traffic between satellites, T(t), and the account of demand that never reaches a link."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.traffic import GroundConfig
from dtar.errors import InputError
from dtar.network.earth import zenith
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.coverage import UNCOVERED, serving_satellites
from dtar.network.traffic.demand import DemandModel

# Between these, a day's sums and their reciprocals stay finite. Less counts as no traffic.
LEAST_VOLUME, MOST_VOLUME = 1e-200, 1e200


@dataclass(frozen=True)
class Traffic:
    matrices: tuple[sparse.csr_array, ...]
    """One (satellites, satellites) matrix for each step, with nothing on the diagonal."""
    places: tuple[str, ...]
    uncovered_steps: IntArray
    """For each place, the steps in which it sees no satellite."""
    uncovered_volume: float
    """Demand over the day with an end that sees no satellite."""
    local_volume: float
    """Demand over the day with both ends on one satellite."""

    @property
    def step_totals(self) -> FloatArray:
        return np.array([matrix.sum() for matrix in self.matrices])


def satellite_traffic(
    cities: Cities, demand: DemandModel, positions_km: Iterable[FloatArray], ground: GroundConfig
) -> Traffic:
    """Each city sends through its nearest visible satellite. `positions_km` has one item a step."""
    up = zenith(cities.latitude_deg, cities.longitude_deg)
    uncovered_steps = np.zeros(len(cities), dtype=np.int64)
    uncovered_volume = local_volume = 0.0
    matrices = []
    for step, satellites_km in enumerate(positions_km):
        nowhere = len(satellites_km)
        serving = serving_satellites(up, satellites_km, ground)
        uncovered_steps += serving == UNCOVERED
        offered = demand.between(
            np.where(serving == UNCOVERED, nowhere, serving), nowhere + 1, step
        )
        if not (offered.data <= MOST_VOLUME).all():
            raise InputError(
                f"Demand in step {step} exceeds {MOST_VOLUME:g}. Use a larger unit for "
                "traffic.daily_mean, the populations in traffic.cities, or traffic.demand."
            )
        source, destination = (ends.astype(np.int32) for ends in offered.coords)
        uncovered = (source == nowhere) | (destination == nowhere)
        local = ~uncovered & (source == destination)
        uncovered_volume += offered.data[uncovered].sum()
        local_volume += offered.data[local].sum()
        carried = ~uncovered & ~local & (offered.data >= LEAST_VOLUME)
        entries = offered.data[carried], (source[carried], destination[carried])
        matrices.append(sparse.csr_array(entries, shape=(nowhere, nowhere)))
    return Traffic(
        tuple(matrices), cities.names, uncovered_steps, float(uncovered_volume), float(local_volume)
    )
