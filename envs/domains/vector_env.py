"""The decision process on a batch of days. The Gymnasium environment is a batch of one."""

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.sections.training import RewardConfig
from dtar.envs.domains.episodes import DomainEpisode, draw_episode
from dtar.envs.domains.pricing import price
from dtar.envs.domains.reward import hop_reward
from dtar.envs.domains.simulator import Simulator
from dtar.envs.domains.walk import Walk
from dtar.envs.domains.world import World
from dtar.errors import InputError

# Days that may be drawn in a row without one flow that can be routed.
MAX_IDLE_DAYS = 1_000


class VectorEnv:
    """All days route one flow together: `hop` until no flow of `walk` moves, then `next_flows`."""

    def __init__(
        self,
        world: World,
        weights: RewardConfig,
        count: int,
        rng: np.random.Generator,
        scenario: str | None = None,
        masked: bool = True,
    ) -> None:
        """Without `scenario`, each day draws its own."""
        self.world, self._weights, self._rng = world, weights, rng
        self._scenario, self._masked = scenario, masked
        self.simulator = Simulator(world, [self._draw_day() for _ in range(count)])
        self._find_decisions(restart=True)

    def stagger(self) -> None:
        """Starts each day at a random flow, so that a batch holds all times of day."""
        flow = self.simulator.state.flow
        flow[:] = self._rng.integers(self.simulator.flows_per_episode, size=len(flow))
        self._find_decisions(restart=True)

    def hop(self, domains: IntArray) -> FloatArray:
        """Moves each moving flow to its domain, and returns the rewards."""
        walk, loads = self.walk, self.simulator.state.loads
        rows, distance = walk.moving, walk.flows.distance
        here = walk.current[rows]
        arrived, dropped = walk.move(domains)
        # The reward knows the true loads even where the agent's are late.
        taken = loads[rows, self.world.graph.edge_between[here, domains]]
        paid = price(taken, loads[rows].mean(axis=1), walk.flows.size[rows])
        nearer = distance[rows, here] - distance[rows, domains]
        return hop_reward(
            self._weights, nearer * ~dropped, walk.hops[rows], arrived, dropped, paid * ~dropped
        )

    def next_flows(self, restart: bool = True) -> BoolArray:
        """Sends the walked flows and says which days ended. With `restart`, new ones follow."""
        self.simulator.send(self.simulator.rows, self.walk.paths)
        return self._find_decisions(restart)

    def _find_decisions(self, restart: bool) -> BoolArray:
        """Drops flows that have no allowed first hop, until every day awaits a decision."""
        simulator = self.simulator
        restarts = np.zeros(len(simulator.rows), dtype=int)
        while restarts.max() < MAX_IDLE_DAYS:
            for row in np.flatnonzero(simulator.over & restart):
                simulator.restart(int(row), self._draw_day())
                restarts[row] += 1
            self.walk = Walk(simulator.flows(simulator.rows), self._masked)
            stuck = ~simulator.over
            stuck[self.walk.moving] = False
            if not stuck.any():
                return (restarts > 0) | simulator.over
            simulator.send(simulator.rows[stuck], self.walk.paths[stuck])
        raise InputError(
            f"No flow in {MAX_IDLE_DAYS:,} days could arrive within routing.max_hops "
            f"({self.world.max_hops}). Raise it."
        )

    def _draw_day(self) -> DomainEpisode:
        scenario = self._scenario or list(SCENARIOS)[self._rng.integers(len(SCENARIOS))]
        return draw_episode(self.world, scenario, self._rng)
