"""The price of an edge."""

from typing import NamedTuple, Self

from dtar.arrays import FloatArray
from dtar.compiled import compiled
from dtar.config.sections.training import AgentConfig

# What a hop costs besides its price, so that idle edges are not free.
HOP_COST = 0.2


class Pricing(NamedTuple):
    exponent: float
    forecast: bool
    """Late loads are brought up to date before they are priced."""

    @classmethod
    def of(cls, agent: AgentConfig) -> Self:
        return cls(agent.price_exponent, agent.forecast)


PLAIN_PRICES = Pricing(exponent=1.0, forecast=False)


@compiled
def price(load: FloatArray, mean_load: FloatArray | float, size: FloatArray | float) -> FloatArray:
    """What a flow adds to Σ W² on an edge, over the mean of that. Defined with no load too."""
    return (load + size / 2) / (mean_load + size / 2)


@compiled
def prices(loads: FloatArray, size: float, exponent: float) -> FloatArray:
    """The price of each edge of one graph, raised to `exponent`."""
    relative = price(loads, loads.mean(), size)
    return relative if exponent == 1 else relative**exponent
