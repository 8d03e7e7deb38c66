"""Where the link-level policy's learned costs and weights start, and how far they may move."""

from torch import Tensor

SURCHARGE_MS = 20.0
TEMPERATURE_MS = 10.0
MOST_LOG_CHANGE = 2.5


def factor(output: Tensor) -> Tensor:
    """1 for an output of 0. Its logarithm stays within MOST_LOG_CHANGE."""
    return (MOST_LOG_CHANGE * (output / MOST_LOG_CHANGE).tanh()).exp()
