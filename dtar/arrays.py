"""Names for the kinds of array that signatures speak of."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Observation = dict[str, np.ndarray]
"""An environment's observation, or a batch of them, by the name of each part."""
