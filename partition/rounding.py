"""Keeps the last bits of a number, which differ between processors, from deciding a tie."""

import numpy as np

from dtar.arrays import FloatArray

# Multiples of a power of two add up exactly, in any order.
GRID = 2.0**-32


def comparable(values: FloatArray, grid: float = GRID) -> FloatArray:
    """The nearest multiples of `grid`, so that values which differ by rounding alone are equal."""
    return np.rint(values / grid) * grid
