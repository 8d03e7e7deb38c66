"""A search around the best values so far, for many settings, few trials and a good start.

Each candidate moves a few settings. A fit to the earlier trials says which one to try.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from dtar.arrays import FloatArray
from dtar.config.sections.tuning import Dimension, Range

Values = Mapping[str, Any]
CANDIDATES = 16
SETTINGS_MOVED = 3
# The standard deviation of a move, as a share of the setting's range.
STEP = 0.1
RIDGE = STEP**2 / 2


def candidates(
    space: Mapping[str, Dimension], ranked: Sequence[Values], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """Values near `ranked[0]`, the most promising first, and then ever further away.

    `ranked` holds the values that were tried, from the best to the worst.
    """
    best, centre = ranked[0], _position(space, ranked[0])
    offsets = np.array([_position(space, values) for values in ranked]) - centre
    # Ranks in place of scores, so that one terrible or failed trial does not bend the fit.
    terms, ranks = _terms(offsets), np.arange(len(ranked)) / len(ranked)
    weights = np.linalg.solve(terms.T @ terms + RIDGE * np.eye(terms.shape[1]), terms.T @ ranks)
    for reach in count(1):
        drawn = [_moved(space, best, STEP * reach, rng) for _ in range(CANDIDATES)]
        foreseen = _terms(np.array([_position(space, each) for each in drawn]) - centre) @ weights
        yield from (drawn[index] for index in np.argsort(foreseen.round(9), kind="stable"))


def _terms(offsets: FloatArray) -> FloatArray:
    """A slope and a curvature for each setting."""
    return np.hstack([offsets, offsets**2 / STEP])


def _moved(
    space: Mapping[str, Dimension], start: Values, step: float, rng: np.random.Generator
) -> dict[str, Any]:
    moves = rng.random(len(space)) < min(SETTINGS_MOVED / len(space), 0.5)
    moves[rng.integers(len(space))] = True
    values = dict(start)
    for is_moved, (key, dimension) in zip(moves, space.items(), strict=True):
        if not is_moved and key in start:
            continue
        if isinstance(dimension, Range):
            values[key] = _at(dimension, _share(dimension, start.get(key)) + rng.normal(0, step))
        else:
            values[key] = dimension[rng.integers(len(dimension))]
    return values


def _position(space: Mapping[str, Dimension], values: Values) -> FloatArray:
    return np.array([_share(dimension, values.get(key)) for key, dimension in space.items()])


def _share(dimension: Dimension, value: Any) -> float:
    """Where `value` lies in `dimension`, from 0 to 1. One that has no place there is at 0.5."""
    if not isinstance(dimension, Range):
        return dimension.index(value) / max(len(dimension) - 1, 1) if value in dimension else 0.5
    if not isinstance(value, int | float):
        return 0.5
    points = [dimension.low, np.clip(value, dimension.low, dimension.high), dimension.high]
    low, within, high = np.log(points) if dimension.log else points
    return float((within - low) / (high - low))


def _at(dimension: Range, share: float) -> float:
    """In few digits, since people read and copy these values."""
    low, high = dimension.low, dimension.high
    value = low * (high / low) ** share if dimension.log else low + (high - low) * share
    resolution = value * np.log(high / low) if dimension.log else high - low
    return float(np.clip(round(value, 2 - int(np.floor(np.log10(resolution)))), low, high))
