"""Demand between places in each step: the gravity model, or the user's figures."""

from dataclasses import replace
from datetime import datetime
from typing import Protocol

import numpy as np
from scipy import sparse

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.traffic import TrafficConfig
from dtar.network.earth import great_circle_km, zenith
from dtar.network.traffic.cities import Cities, Demand

# The gravity model relates every two places, so a longer table is merged on a grid.
MAX_GRAVITY_PLACES = 3_000


class DemandModel(Protocol):
    def between(self, group: IntArray, groups: int, step: int) -> sparse.coo_array:
        """The step's demand, summed over the places in each group, (groups, groups)."""
        ...


class GravityModel:
    """Demand w₁ w₂ exp(−distance / scale), with weights that follow the local hour."""

    def __init__(
        self, cities: Cities, config: TrafficConfig, epoch: datetime, step_seconds: float
    ) -> None:
        self._cities, self._config, self._step_hours = cities, config, step_seconds / 3600
        self._first_hour = epoch.hour + epoch.minute / 60 + epoch.second / 3600
        distance_km = great_circle_km(zenith(cities.latitude_deg, cities.longitude_deg))
        self._attraction = np.exp(-distance_km / config.distance_scale_km)
        np.fill_diagonal(self._attraction, 0)

    def between(self, group: IntArray, groups: int, step: int) -> sparse.coo_array:
        used, row = np.unique(group, return_inverse=True)
        weights = sparse.csr_array((self._weights(step), (row, np.arange(len(group)))))
        block = weights @ (weights @ self._attraction).T
        source, destination = np.nonzero(block)
        entries = block[source, destination], (used[source], used[destination])
        return sparse.coo_array(entries, shape=(groups, groups))

    def _weights(self, step: int) -> FloatArray:
        hour = self._first_hour + step * self._step_hours + self._cities.longitude_deg / 15
        wave = np.cos(2 * np.pi * (hour - self._config.peak_hour) / 24)
        with np.errstate(over="ignore"):  # The caller refuses demand that is too large.
            share = self._config.daily_mean + self._config.daily_swing * wave
            return self._cities.population * share


class GivenDemand:
    """The volumes of a demand file, as they stand."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand

    def between(self, group: IntArray, groups: int, step: int) -> sparse.coo_array:
        demand = self._demand
        rows = slice(None) if demand.step is None else np.flatnonzero(demand.step == step)
        ends = group[demand.source[rows]], group[demand.destination[rows]]
        return sparse.coo_array((demand.volume[rows].astype(float), ends), shape=(groups, groups))


def merged_for_gravity(cities: Cities) -> Cities:
    """At most MAX_GRAVITY_PLACES places: the largest of each grid cell, with the cell's people."""
    if len(cities) <= MAX_GRAVITY_PLACES:
        return cities
    coordinates = np.stack([cities.latitude_deg, cities.longitude_deg], 1)
    by_size = np.argsort(-cities.population, kind="stable")
    cell_deg = 0.05
    while True:
        cells = np.floor(coordinates[by_size] / cell_deg) @ [1e6, 1]
        _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
        if len(first) <= MAX_GRAVITY_PLACES:
            break
        cell_deg *= 1.25
    largest = by_size[first]
    note = (
        f"For the gravity model, the {len(cities):,} places were merged into {len(first):,}, "
        f"one for each cell of {cell_deg:.2f}°. Demand within a cell is left out."
    )
    return replace(
        cities,
        names=tuple(cities.names[index] for index in largest),
        latitude_deg=cities.latitude_deg[largest],
        longitude_deg=cities.longitude_deg[largest],
        population=np.bincount(cell, cities.population[by_size]).astype(float),
        ids=None,
        countries=None,
        notes=(note,),
    )
