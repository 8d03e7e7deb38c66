"""Keeps the arrays behind the sliders small."""

import base64
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dtar.arrays import IntArray

MOST_FRAMES = 144
MOST_VALUES = 500_000


def shown_steps(steps: int, values_per_step: int) -> IntArray:
    """Every step of a usual day, and evenly spaced ones of a long day or a huge network."""
    frames = min(MOST_FRAMES, max(2, MOST_VALUES // values_per_step))
    return np.arange(0, steps, math.ceil(steps / frames))


def packed(values: np.ndarray, dtype: str) -> str:
    """Base 64, for `unpack` in `figure.js`."""
    values = values if np.dtype(dtype).kind == "f" else np.rint(values)
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def rounded(values: Iterable[float], digits: int = 4) -> list[Any]:
    """For JSON, which has no NaN. A large number keeps every digit before its point."""

    def one(value: float) -> float | None:
        if not math.isfinite(value):
            return None
        return round(value) if abs(value) >= 10**digits else float(f"{value:.{digits}g}")

    return [one(value) for value in values]
