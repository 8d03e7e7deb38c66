"""Where along the front the search anneals, and how hard."""

import numpy as np

from dtar.arrays import FloatArray
from dtar.partition.offspring import Annealing
from dtar.partition.operators.annealing import Aim, Schedule

# The second generation's anneals start hot and run long, and spread over the whole front. They
# get as many moves as all later generations, whose anneals reheat a member and stay near it.
OPENING_ANNEALS = 16
LATER_ANNEALS = 2
SHARPNESS = 1.0
# Targets lie up to this many ranges from the middle of the front, which pulls its ends outwards.
REACH = 1.4
# Temperatures are in units of the front's range / satellites, the scale of one move.
OPENING_HEAT = 0.9
REHEAT = (0.15, 0.7)
COLD = 0.08


def plan_annealing(
    costs: FloatArray, satellites: int, moves: int, opening: bool, rng: np.random.Generator
) -> list[tuple[int, Annealing]]:
    """Members of the population to anneal, for `moves` in all. `costs` are those of its front."""
    low, high = costs.min(axis=0), costs.max(axis=0)
    # A front of one point has no range, so a tenth of the objective stands in.
    scale = np.maximum(high - low, 0.1 * np.abs(low) + 1e-6)
    place = (costs - (low + high) / 2) / scale @ [0.5, -0.5]
    if opening:
        targets = np.linspace(-REACH, REACH, OPENING_ANNEALS)
    else:
        targets = rng.uniform(-REACH, REACH, LATER_ANNEALS)
    plans = []
    for target in targets:
        idtr_cost, imbalance = (low + high) / 2 + np.array([target, -target]) * scale
        aim = Aim._make(map(float, (-idtr_cost, imbalance, *scale, SHARPNESS)))
        heat = OPENING_HEAT if opening else float(np.exp(rng.uniform(*np.log(REHEAT))))
        schedule = Schedule(moves // len(targets), heat / satellites, COLD / satellites)
        member = int(np.argmin(np.abs(place - target)))
        plans.append((member, Annealing(aim, schedule, int(rng.integers(2**63)))))
    return plans
