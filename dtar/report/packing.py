"""Keeps the arrays behind the sliders small."""

import base64
import math

import numpy as np

from dtar.arrays import IntArray

MOST_FRAMES = 144
MOST_VALUES = 500_000


def shown_steps(steps: int, values_per_step: int) -> IntArray:
    """Every step of a usual day, and evenly spaced ones of a long day or a huge network."""
    frames = min(MOST_FRAMES, max(2, MOST_VALUES // values_per_step))
    return np.arange(0, steps, math.ceil(steps / frames))


def packed(values: np.ndarray, dtype: str) -> str:
    """Base 64 of the rounded values, for `unpack` in `player.js`."""
    return base64.b64encode(np.rint(values).astype(dtype).tobytes()).decode()
