"""Where on the front the search anneals, and how hard."""

from collections.abc import Sequence

import numpy as np

from dtar.arrays import FloatArray
from dtar.config.sections.partition import OBJECTIVES, Objective
from dtar.partition.offspring import Annealing
from dtar.partition.operators.annealing import Scalarisation, Schedule
from dtar.partition.rounding import comparable

# The second generation's anneals start hot and run long, and spread over the whole front. They
# get as many moves as all later generations, whose anneals reheat a member and stay near it.
OPENING_ANNEALS = 16
LATER_ANNEALS = 2
SHARPNESS = 1.0
# Targets lie up to this many ranges from the middle of the front, which pulls its ends outwards.
REACH = 1.4
# A front of n objectives has n − 1 directions, in each of which some gain what the others lose.
TRADE_OFFS = {
    1: np.empty((0, 1)),
    2: np.array([[1.0, -1.0]]),
    3: np.array([[1.0, -1.0, 0.0], [0.5, 0.5, -1.0]]),
}
# It shares no factor with OPENING_ANNEALS, so that two directions give an even lattice of targets.
LATTICE_STRIDE = 7
# Temperatures are in units of the front's range / satellites, the scale of one move.
OPENING_HEAT = 0.9
REHEAT = (0.15, 0.7)
COLD = 0.08
# The cut moves by whole links. On a smaller scale, no heat here would get a border past a corner.
LEAST_CUT_SCALE_PER_SATELLITE = 0.5


def plan_annealing(
    costs: FloatArray,
    objectives: Sequence[Objective],
    satellites: int,
    moves: int,
    opening: bool,
    rng: np.random.Generator,
) -> list[tuple[int, Annealing]]:
    """The members of a front to anneal, each with its annealing, for `moves` in all.

    `costs` has a row for each member and a column for each of `objectives`. `opening` says that
    these are the search's first anneals.
    """
    low, high = costs.min(axis=0), costs.max(axis=0)
    middle, trade_offs = (low + high) / 2, TRADE_OFFS[len(objectives)]
    # A front of one point has no range, so a tenth of the objective stands in.
    scale = np.maximum(high - low, 0.1 * np.abs(low) + 1e-6)
    if "cut" in objectives:
        cut = objectives.index("cut")
        scale[cut] = max(scale[cut], LEAST_CUT_SCALE_PER_SATELLITE * satellites)
    places = (costs - middle) / scale @ (trade_offs.T / (trade_offs**2).sum(axis=1))
    targets = _targets(len(trade_offs), opening, rng)
    plans = []
    for target in targets:
        scalarisation = _scalarisation(objectives, middle + target @ trade_offs * scale, scale)
        heat = OPENING_HEAT if opening else float(np.exp(rng.uniform(*np.log(REHEAT))))
        schedule = Schedule(moves // len(targets), heat / satellites, COLD / satellites)
        member = int(np.argmin(comparable(np.linalg.norm(places - target, axis=1))))
        plans.append((member, Annealing(scalarisation, schedule, int(rng.integers(2**63)))))
    return plans


def _targets(directions: int, opening: bool, rng: np.random.Generator) -> FloatArray:
    """(anneals, directions): how far from the middle of the front each anneal aims."""
    if not opening:
        return rng.uniform(-REACH, REACH, (LATER_ANNEALS, directions))
    lattice = np.outer(np.arange(OPENING_ANNEALS), LATTICE_STRIDE ** np.arange(directions))
    return np.linspace(-REACH, REACH, OPENING_ANNEALS)[lattice % OPENING_ANNEALS]


def _scalarisation(
    objectives: Sequence[Objective], reference: FloatArray, scale: FloatArray
) -> Scalarisation:
    def of_all_three(values: FloatArray) -> tuple[float, float, float]:
        known = dict(zip(objectives, values.tolist(), strict=True))
        idtr, imbalance, cut = (known.get(name, 0.0) for name in OBJECTIVES)
        return idtr, imbalance, cut

    return Scalarisation(of_all_three(reference), of_all_three(scale), SHARPNESS)
