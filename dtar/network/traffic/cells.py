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
    """Gravity between every two places, at the distance between their cells."""

    def __init__(self, cells: Cells, weights: DailyWeights, distance_scale_km: float) -> None:
        self._cell, self._weights = cells.of_place, weights
        self._by_cell = np.argsort(self._cell, kind="stable")
        self._attraction = np.exp(-_distances_km(cells) / distance_scale_km)

    def totals(self, steps: int) -> FloatArray:
        day = map(self._weights, range(steps))
        return np.array([weights @ self._reach(weights) for weights in day])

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
        cell, in_cell = self._cell, np.bincount(self._cell, pull)
        within = self._attraction.diagonal()
        elsewhere = np.maximum(self._attraction @ in_cell - within * in_cell, 0)
        return elsewhere[cell] + within[cell] * (in_cell[cell] - pull)

    def _destinations(self, pull: FloatArray, source: IntArray, volume: FloatArray) -> IntArray:
        """The place at which each source's running reach passes `volume`: a cell, then a place."""
        home, in_cell = self._cell[source], np.bincount(self._cell, pull).astype(float)
        cell, into = _along_cells(self._attraction, in_cell, home, pull[source], volume)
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


def _distances_km(cells: Cells) -> FloatArray:
    """Between the cells' centres of population, and within each the root mean square."""
    cities, cell = cells.cities, cells.of_place
    people = np.where(cells.population[cell] > 0, cities.population, 1)
    share = people / np.bincount(cell, people)[cell]
    up = zenith(cities.latitude_deg, cities.longitude_deg)
    centre = np.stack([np.bincount(cell, share * axis) for axis in up.T], 1)
    distance_km = great_circle_km(centre / np.linalg.norm(centre, axis=1, keepdims=True))
    variance = np.bincount(cell, share * ((up - centre[cell]) ** 2).sum(axis=1))
    distinct_pairs = np.maximum(1 - np.bincount(cell, share**2), 1e-12)
    np.fill_diagonal(distance_km, RADIUS_KM * np.sqrt(2 * variance / distinct_pairs))
    return distance_km


@compiled
def _along_cells(
    attraction: FloatArray, pull: FloatArray, row: IntArray, own: FloatArray, mark: FloatArray
) -> tuple[IntArray, FloatArray]:
    """The cell at which each row's running demand passes its mark, and the pull left to pass.

    The cell of the row itself lacks the source's `own` pull.
    """
    cells, into = np.zeros(len(row), np.int64), np.zeros(len(row))
    for index, home in enumerate(row):
        left = max(mark[index], 0.0)
        for cell in range(len(pull)):
            volume = attraction[home, cell] * (pull[cell] - (own[index] if cell == home else 0.0))
            if volume > 0:
                cells[index], into[index] = cell, min(left, volume) / attraction[home, cell]
                left -= volume
                if left < 0:
                    break
    return cells, into
