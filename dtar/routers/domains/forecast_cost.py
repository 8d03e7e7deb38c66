"""A router that is given the forecast of `agent.forecast`, and learns nothing."""

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.forecast import forecast_loads
from dtar.envs.domains.pricing import HOP_COST, prices
from dtar.routers.domains.heuristics import cheapest

# Both were chosen on validation episodes, as the agent's keys were.
EXPONENT = 2.0
JITTER = 0.15


class ForecastCost:
    """The cheapest path under the squared prices of the loads that are expected by now."""

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        expected = zip(forecast_loads(flows, EXPONENT), flows.size, strict=True)
        cost = np.stack([prices(loads, size, EXPONENT) for loads, size in expected]) + HOP_COST
        if flows.is_late:
            # Controllers that share one forecast would herd onto one path.
            cost *= rng.lognormal(sigma=JITTER, size=cost.shape)
        return cheapest(flows, np.where(flows.working, cost, np.inf))
