"""The optimum's warm-up: gradient projection on the augmented Lagrangian."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.compiled import compiled

SWEEPS = 20
"""Over the known routes, in each round of the warm-up."""
DUAL_STEP = 0.2
"""The share of the way that a multiplier moves to its price after a sweep."""


@compiled
def sweeps(
    first_route: IntArray,
    rows: IntArray,
    first_row: IntArray,
    demand: FloatArray,
    penalty: FloatArray,
    traffic: FloatArray,
    overload: FloatArray,
    multipliers: FloatArray,
) -> FloatArray:
    """Changes the last three in place, and returns the mean of the prices.

    A row's price is max(0, its multiplier + its penalty × its overload). Traffic moves to its
    pair's cheapest route by a Newton step, and to be lost counts as a route that costs 1.
    """
    mean_prices = np.zeros(len(overload))
    # What moving one unit does to each row's load. It is 0 between moves.
    change = np.zeros(len(overload))
    for _ in range(SWEEPS):
        for pair in range(len(demand)):
            # The index after a pair's routes stands for its lost traffic.
            lost = best = first_route[pair + 1]
            least, unsent = 1.0, demand[pair]
            for route in range(first_route[pair], lost):
                cost, unsent = 0.0, unsent - traffic[route]
                for index in range(first_row[route], first_row[route + 1]):
                    row = rows[index]
                    cost += max(multipliers[row] + penalty[row] * overload[row], 0.0)
                if cost < least:
                    least, best = cost, route
            for route in range(first_route[pair], lost + 1):
                movable = unsent if route == lost else traffic[route]
                if route == best or movable <= 0:
                    continue
                ways = (route, -1.0), (best, 1.0)
                saving, curvature = 0.0, 0.0
                for way, sign in ways:
                    if way == lost:
                        saving -= sign
                        continue
                    for index in range(first_row[way], first_row[way + 1]):
                        change[rows[index]] += sign
                for way, sign in ways:
                    for index in range(first_row[way], first_row[way + (way != lost)]):
                        row = rows[index]
                        if change[row]:
                            price = multipliers[row] + penalty[row] * overload[row]
                            saving -= sign * max(price, 0.0)
                            highest = price + penalty[row] * max(sign, 0.0) * movable
                            curvature += penalty[row] * (highest > 0)
                        change[row] = 0
                if saving <= 0:
                    continue
                moved = min(movable, saving / curvature)
                for way, sign in ways:
                    if way != lost:
                        traffic[way] += sign * moved
                        for index in range(first_row[way], first_row[way + 1]):
                            overload[rows[index]] += sign * moved
                    else:
                        unsent += sign * moved
        for row in range(len(overload)):
            price = max(multipliers[row] + penalty[row] * overload[row], 0.0)
            multipliers[row] += DUAL_STEP * (price - multipliers[row])
            mean_prices[row] += price / SWEEPS
    return mean_prices
