"""The surge scenario: for a part of the day, the two domains of one edge send and get far more."""

import numpy as np

from dtar.arrays import BoolArray
from dtar.envs.world import World


def draw_surge(world: World, rng: np.random.Generator) -> BoolArray:
    """s_k(t): the domains that surge in each step, (steps, domains)."""
    steps = world.rules.steps
    length = max(1, round(steps * world.rules.surge_share))
    hotspot = world.graph.edges[rng.integers(len(world.graph.edges))]
    start = rng.integers(steps - length + 1)
    surging = np.zeros((steps, world.graph.domains), dtype=bool)
    surging[start : start + length, hotspot] = True
    return surging
