"""Demand between places in each step: the gravity model, or the user's figures."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np
from scipy import sparse

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.config.sections.traffic import TrafficConfig
from dtar.network.earth import great_circle_km, zenith
from dtar.network.traffic.cities import Cities, Demand


class GroupedDemand(Protocol):
    def between(self, group: IntArray, groups: int, step: int) -> sparse.coo_array:
        """The step's demand, summed over the sites in each group, (groups, groups)."""
        ...


class DemandModel(Protocol):
    def totals(self, steps: int) -> FloatArray:
        """The whole demand of each step."""
        ...

    def sample(self, step: int, surge: FloatArray, marks: FloatArray) -> tuple[IntArray, float]:
        """The pairs of sites at rising shares of the step's running demand, and its total.

        A pair's demand is multiplied by the larger `surge` of its places; gateways have none.
        Pairs are (2, marks).
        """
        ...


@dataclass(frozen=True)
class DailyWeights:
    """Each place's weight in a step: its population, times a share that follows the local hour."""

    cities: Cities
    config: TrafficConfig
    epoch: datetime
    step_seconds: float

    def __call__(self, step: int) -> FloatArray:
        config, epoch = self.config, self.epoch
        first_hour = epoch.hour + epoch.minute / 60 + epoch.second / 3600
        hour = first_hour + step * (self.step_seconds / 3600) + self.cities.longitude_deg / 15
        wave = np.cos(2 * np.pi * (hour - config.peak_hour) / 24)
        with np.errstate(over="ignore"):  # The caller refuses demand that is too large.
            return self.cities.population * (config.daily_mean + config.daily_swing * wave)


class GravityModel:
    """Demand w₁ w₂ exp(−distance / scale), with weights that follow the local hour.

    A place that stands for several has the demand w² × `own_attraction` within itself.
    """

    def __init__(
        self,
        cities: Cities,
        config: TrafficConfig,
        epoch: datetime,
        step_seconds: float,
        own_attraction: FloatArray | float = 0.0,
    ) -> None:
        self._weights = DailyWeights(cities, config, epoch, step_seconds)
        distance_km = great_circle_km(zenith(cities.latitude_deg, cities.longitude_deg))
        self._attraction = np.exp(-distance_km / config.distance_scale_km)
        np.fill_diagonal(self._attraction, own_attraction)

    def between(self, group: IntArray, groups: int, step: int) -> sparse.coo_array:
        used, row = np.unique(group, return_inverse=True)
        weights = sparse.csr_array((self._weights(step), (row, np.arange(len(group)))))
        block = weights @ (weights @ self._attraction).T
        source, destination = np.nonzero(block)
        entries = block[source, destination], (used[source], used[destination])
        return sparse.coo_array(entries, shape=(groups, groups))

    def totals(self, steps: int) -> FloatArray:
        weights = np.stack([self._weights(step) for step in range(steps)])
        return (weights @ self._attraction * weights).sum(axis=1)

    def sample(self, step: int, surge: FloatArray, marks: FloatArray) -> tuple[IntArray, float]:
        weights = self._weights(step)
        sent = np.zeros(len(weights))
        for factor in np.unique(surge):
            reached = self._attraction @ (weights * np.maximum(surge, factor))
            sent += (surge == factor) * weights * reached
        if not sent.any():
            return np.zeros((2, len(marks)), np.int64), 0.0
        source, share = at_marks(sent, marks)
        volume = share * sent[source] / weights[source]
        destination = _along_rows(self._attraction, weights, surge, source, volume)
        return np.stack([source, destination]), float(sent.sum())


class GivenDemand:
    """The volumes of a demand file, as they stand."""

    def __init__(self, demand: Demand) -> None:
        self._demand = demand

    def between(self, group: IntArray, groups: int, step: int) -> sparse.coo_array:
        demand = self._demand
        rows = slice(None) if demand.step is None else np.flatnonzero(demand.step == step)
        ends = group[demand.source[rows]], group[demand.destination[rows]]
        return sparse.coo_array((demand.volume[rows].astype(float), ends), shape=(groups, groups))

    def totals(self, steps: int) -> FloatArray:
        demand = self._demand
        if demand.step is None:
            return np.full(steps, float(demand.volume.sum()))
        kept = demand.step < steps
        return np.bincount(demand.step[kept], demand.volume[kept], steps).astype(float)

    def sample(self, step: int, surge: FloatArray, marks: FloatArray) -> tuple[IntArray, float]:
        demand = self._demand
        rows = slice(None) if demand.step is None else np.flatnonzero(demand.step == step)
        pairs = np.stack([demand.source[rows], demand.destination[rows]]).astype(np.int64)
        of_site = np.append(surge, 0)
        volume = demand.volume[rows] * of_site[np.minimum(pairs, len(surge))].max(axis=0)
        if not volume.any():
            return np.zeros((2, len(marks)), np.int64), 0.0
        return pairs[:, at_marks(volume, marks)[0]], float(volume.sum())


def at_marks(volume: FloatArray, marks: FloatArray) -> tuple[IntArray, FloatArray]:
    """The entry in which each share of the running total lies, and how far into it, from 0 to 1."""
    running = volume.cumsum()
    reached = marks * running[-1]
    entry = np.minimum(np.searchsorted(running, reached, "right"), np.flatnonzero(volume)[-1])
    return entry, 1 - (running[entry] - reached) / volume[entry]


@compiled
def _along_rows(
    attraction: FloatArray, weights: FloatArray, surge: FloatArray, row: IntArray, mark: FloatArray
) -> IntArray:
    """The column at which each row's running demand passes its mark. Both rise."""
    columns, passed, column, last = np.empty(len(row), np.int64), 0.0, 0, 0
    for index, place in enumerate(row):
        if index and place != row[index - 1]:
            passed, column = 0.0, 0
        while column < len(weights) and passed <= max(mark[index], 0.0):
            volume = attraction[place, column] * weights[column] * max(surge[place], surge[column])
            if volume > 0:
                passed, last = passed + volume, column
            column += 1
        columns[index] = last
    return columns
