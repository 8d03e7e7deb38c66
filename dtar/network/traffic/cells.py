"""The gravity model for a table that is too long to relate every two places."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled
from dtar.network.earth import RADIUS_KM, great_circle_km, zenith
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.demand import DailyWeights, GravityModel, at_marks

MAX_GRAVITY_PLACES = 3_000


@dataclass(frozen=True)
class Cells:
    """The places on a grid, of which they fill at most MAX_GRAVITY_PLACES cells."""

    cities: Cities
    of_place: IntArray
    largest: IntArray
    """The largest place of each cell."""
    population: FloatArray
    size_deg: float

    @cached_property
    def merged(self) -> Cities:
        """The largest place of each cell, with the cell's people."""
        return replace(self.cities.only(self.largest), population=self.population)

    @cached_property
    def centre(self) -> FloatArray:
        """Each cell's centre of population, as the mean of its places' zeniths, (cells, 3)."""
        up = zenith(self.cities.latitude_deg, self.cities.longitude_deg)
        return np.stack([np.bincount(self.of_place, self._share * axis) for axis in up.T], 1)

    @cached_property
    def spread_km(self) -> FloatArray:
        """The root mean square distance between two places of each cell."""
        up, cell = zenith(self.cities.latitude_deg, self.cities.longitude_deg), self.of_place
        variance = np.bincount(cell, self._share * ((up - self.centre[cell]) ** 2).sum(axis=1))
        return RADIUS_KM * np.sqrt(2 * variance / np.maximum(self._apart, 1e-12))

    def own_attraction(self, distance_scale_km: float) -> FloatArray:
        """The demand within each cell, for each square of its weight."""
        return self._apart * np.exp(-self.spread_km / distance_scale_km)

    @cached_property
    def _share(self) -> FloatArray:
        """Each place's share of the people of its cell."""
        cell = self.of_place
        people = np.where(self.population[cell] > 0, self.cities.population, 1)
        return people / np.bincount(cell, people)[cell]

    @property
    def _apart(self) -> FloatArray:
        """The chance that two people of each cell live in different places."""
        return np.maximum(1 - np.bincount(self.of_place, self._share**2), 0)


def cells_of(cities: Cities) -> Cells:
    coordinates = np.stack([cities.latitude_deg, cities.longitude_deg], 1)
    by_size = np.argsort(-cities.population, kind="stable")
    size_deg = 0.05
    while True:
        cells = np.floor(coordinates[by_size] / size_deg) @ [1e6, 1]
        _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
        if len(first) <= MAX_GRAVITY_PLACES:
            break
        size_deg *= 1.25
    population = np.bincount(cell, cities.population[by_size]).astype(float)
    return Cells(cities, cell[np.argsort(by_size)], by_size[first], population, size_deg)


class CellGravity:
    """Gravity between every two places, at the distance between their cells' centres.

    Two places of one cell are its `spread_km` apart.
    """

    def __init__(self, cells: Cells, weights: DailyWeights, distance_scale_km: float) -> None:
        self._cell, self._weights = cells.of_place, weights
        self._by_cell = np.argsort(self._cell, kind="stable")
        centre = cells.centre / np.linalg.norm(cells.centre, axis=1, keepdims=True)
        self._between = np.exp(-great_circle_km(centre) / distance_scale_km)
        np.fill_diagonal(self._between, 0)
        self._within = np.exp(-cells.spread_km / distance_scale_km)

    def totals(self, steps: int) -> FloatArray:
        in_cells, within = np.empty((steps, len(self._within))), np.empty(steps)
        for step, weights in enumerate(map(self._weights, range(steps))):
            in_cells[step] = np.bincount(self._cell, weights)
            within[step] = weights @ self._reach_at_home(weights, in_cells[step])
        return (in_cells @ self._between * in_cells).sum(axis=1) + within

    def sample(self, step: int, surge: FloatArray, marks: FloatArray) -> tuple[IntArray, float]:
        weights = self._weights(step)
        sent = np.zeros(len(weights))
        for factor in np.unique(surge):
            sent += (surge == factor) * weights * self._reach(weights * np.maximum(surge, factor))
        if not sent.any():
            return np.zeros((2, len(marks)), np.int64), 0.0
        source, share = at_marks(sent, marks)
        volume, destination = share * sent[source] / weights[source], np.empty_like(source)
        for factor in np.unique(surge[source]):
            own, pull = surge[source] == factor, weights * np.maximum(surge, factor)
            destination[own] = self._destinations(pull, source[own], volume[own])
        return np.stack([source, destination]), float(sent.sum())

    def _reach(self, pull: FloatArray) -> FloatArray:
        """For each place, the sum of attraction × pull over all the others."""
        in_cell = np.bincount(self._cell, pull).astype(float)
        return (self._between @ in_cell)[self._cell] + self._reach_at_home(pull, in_cell)

    def _reach_at_home(self, pull: FloatArray, in_cell: FloatArray) -> FloatArray:
        return self._within[self._cell] * (in_cell[self._cell] - pull)

    def _destinations(self, pull: FloatArray, source: IntArray, volume: FloatArray) -> IntArray:
        """The place at which each source's running reach passes `volume`: a cell, then a place."""
        home, in_cell = self._cell[source], np.bincount(self._cell, pull).astype(float)
        cell, into = _along_cells(self._between, self._within, in_cell, home, pull[source], volume)
        order = self._by_cell[pull[self._by_cell] > 0]
        rank = np.zeros(len(pull), np.int64)
        rank[order] = np.arange(len(order))
        running = np.concatenate([[0], pull[order].cumsum()])
        first, end = np.searchsorted(self._cell[order], [cell, cell + 1])
        # In its own cell, a source steps over itself.
        is_home, own = cell == home, rank[source]
        mark = running[first] + into
        mark += (is_home & (mark >= running[own])) * pull[source]
        at = np.searchsorted(running, mark, "right") - 1
        at = np.clip(at - (is_home & (at > own)), first, end - 1 - is_home)
        return order[at + (is_home & (at >= own))]


class LargestOfCells:
    """What 0.1.0 and 0.2.0 did: a cell's largest place has all its demand, and none stays in it."""

    def __init__(self, cells: Cells, merged: GravityModel) -> None:
        self._largest, self._merged = cells.largest, merged

    def totals(self, steps: int) -> FloatArray:
        return self._merged.totals(steps)

    def sample(self, step: int, surge: FloatArray, marks: FloatArray) -> tuple[IntArray, float]:
        pairs, total = self._merged.sample(step, surge[self._largest], marks)
        return self._largest[pairs], total


@compiled
def _along_cells(
    between: FloatArray,
    within: FloatArray,
    pull: FloatArray,
    row: IntArray,
    own: FloatArray,
    mark: FloatArray,
) -> tuple[IntArray, FloatArray]:
    """The cell at which each row's running demand passes its mark, and the pull left to pass.

    The cell of the row itself lacks the source's `own` pull.
    """
    cells, into = np.zeros(len(row), np.int64), np.zeros(len(row))
    for index, home in enumerate(row):
        left = max(mark[index], 0.0)
        for cell in range(len(pull)):
            attraction = within[home] if cell == home else between[home, cell]
            volume = attraction * (pull[cell] - (own[index] if cell == home else 0.0))
            if volume > 0:
                cells[index], into[index] = cell, min(left, volume) / attraction
                left -= volume
                if left < 0:
                    break
    return cells, into
