"""ELB as the DTAR paper describes it: shortest paths on fixed weights from the mean load."""

import numpy as np

from dtar.arrays import IntArray
from dtar.config.sections.baselines import BaselinesConfig
from dtar.envs.domains.expected_loads import expected_loads
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.world import World
from dtar.routers.domains.heuristics import cheapest


class Elb:
    """The mean load is a normal day's under ECMP. With `masked`, failed edges are avoided."""

    def __init__(self, world: World, config: BaselinesConfig, masked: bool) -> None:
        load = expected_loads(world.graph.adjacency, world.distances, world.traffic).mean(axis=0)
        self.weights = 1 + config.elb_load_weight * load / (load.mean() or 1)
        self.masked = masked

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        barred = ~flows.working & self.masked
        return cheapest(flows, np.where(barred, np.inf, self.weights))
