"""The decision process on one snapshot: flows pick their domains, and are charged at its end."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.sections.training import RewardConfig
from dtar.envs.links.choices import Corridors
from dtar.envs.links.engine import Engine
from dtar.envs.links.gateway_choice import with_best_gateways
from dtar.envs.links.outcome import Outcome, carried_figures, offered_figures
from dtar.envs.links.prices import EXPONENT, FULL_MS, congestion
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.views import DomainReports
from dtar.envs.links.walk import LoopFreeWalk
from dtar.envs.links.world import LinkWorld
from dtar.network.graph.satellite_paths import cheapest_satellite_paths

# Each training snapshot's offered load is the configured one times a factor from this range.
TRAINING_LOADS = (0.7, 1.4)
# Half as many flows of twice the size load the links alike, and leave time for more snapshots.
FLOWS_MERGED = 2


@dataclass(frozen=True)
class TrainingLinks(LinkWorld):
    """What training snapshots are drawn from, and how their flows are charged."""

    reward: RewardConfig
    loads: tuple[float, float] = TRAINING_LOADS
    reports: tuple[int, ...] = ()
    """The numbers of reports to draw from, in place of `links.reports`."""

    @property
    def heaviest_gbps(self) -> float:
        return self.snapshots.offered_gbps * self.loads[1]

    def draw(self, scenario: str | None, rng: np.random.Generator) -> tuple[Snapshot, int]:
        """A snapshot and its number of reports. Without a `scenario`, one is drawn."""
        snapshots, rules = self.snapshots, self.snapshots.config.links
        scenario = scenario or str(rng.choice(list(SCENARIOS)))
        offered_gbps = snapshots.offered_gbps * np.exp(rng.uniform(*np.log(self.loads)))
        conditions = snapshots.conditions(snapshots.random_step(rng), scenario, rng, offered_gbps)
        conditions = replace(conditions, flows=rules.flows or conditions.flows // FLOWS_MERGED)
        return snapshots.draw(conditions, rng), int(rng.choice(self.reports or [rules.reports]))


class HopByHop:
    """Walks up to `lanes` flows of one report side by side. The next set out when all are there."""

    walk: LoopFreeWalk
    """Flow i of the walk is in lane i."""

    def __init__(self, world: TrainingLinks, snapshot: Snapshot, reports: int, lanes: int) -> None:
        self.world, self.snapshot, self._lanes = world, snapshot, lanes
        self._engine = Engine(world, snapshot, DomainReports, reports)
        self._batch_sizes: list[int] = []
        self._ended: list[tuple[IntArray, IntArray]] = []
        self._next_batch()

    @property
    def over(self) -> bool:
        return self._engine.is_over

    def move(self, domains: IntArray) -> None:
        """Takes one hop for each flow of `walk` that is moving."""
        before = self.walk.moving
        self.walk.move(domains)
        lanes = np.setdiff1d(before, self.walk.moving, assume_unique=True)
        self._ended.append((lanes, sum(self._batch_sizes[:-1]) + self._rows[lanes]))
        if len(self.walk.moving):
            return
        self._batch.paths[self._rows] = self.walk.paths
        if len(self._waiting):
            self._next_wave()
        else:
            self._place_batch()
            self._next_batch()

    def results(self) -> dict[str, Any]:
        """The figures once it is over, and (lanes, steps) arrays set at each flow's last hop."""
        outcome, snapshot = self._engine.outcome(), self.snapshot
        lane, flow = (np.concatenate(part) for part in zip(*self._ended, strict=True))
        step = np.arange(len(self._ended)).repeat([len(lanes) for lanes, _ in self._ended])
        rewards = flow_rewards(outcome, self.world.reward)[flow]
        labels, domains = self.world.graph.labels, self.world.graph.domains
        pair = labels[snapshot.source] * domains + labels[snapshot.destination]
        group = np.arange(len(self._batch_sizes)).repeat(self._batch_sizes) * domains**2 + pair
        by_flow: dict[str, np.ndarray] = {
            "flow_ends": np.ones(len(flow), dtype=bool),
            "flow_rewards": rewards,
            "flow_baselines": mean_of_the_others(rewards, group[flow]),
        }
        results: dict[str, Any] = offered_figures(snapshot, outcome) | carried_figures(outcome)
        for name, values in by_flow.items():
            results[name] = np.zeros((self._lanes, len(self._ended)), values.dtype)
            results[name][lane, step] = values
        return results

    def _next_batch(self) -> None:
        """Goes on to the next batch in which a flow has a hop to choose."""
        while not self._engine.is_over:
            report, flows = self._engine.next_batch()
            flows = with_best_gateways(report, flows)
            self._batch = LoopFreeWalk(report.summaries(flows.source, flows.destination))
            self._batch_sizes.append(len(flows.source))
            self._waiting = self._batch.moving
            if len(self._waiting):
                self._next_wave()
                return
            self._place_batch()

    def _next_wave(self) -> None:
        self._rows, self._waiting = np.split(self._waiting, [self._lanes])
        self.walk = LoopFreeWalk(self._batch.summaries.of(self._rows))

    def _place_batch(self) -> None:
        batch = self._batch
        self._engine.place(
            Corridors.of([batch.paths], batch.summaries.destination, self.world.max_hops)
        )


def flow_rewards(outcome: Outcome, reward: RewardConfig) -> FloatArray:
    """The cheapest path's cost less the flow's own, in ms, at the snapshot's final prices.

    Lost flows count in the loads behind these prices, which go on along their tangent past a full
    link. Each widening costs a constant, and a flow without a path is charged as for a full link.
    """
    conditions, tried = outcome.snapshot.conditions, outcome.tried
    asked = outcome.asked_gbps / conditions.capacity_gbps
    fullness = congestion(np.minimum(asked, 1)) + EXPONENT * np.maximum(asked - 1, 0)
    price_ms = conditions.arc_delay_ms + reward.congestion_ms * fullness
    cheapest = cheapest_satellite_paths(conditions.graph, price_ms, *outcome.ends)
    regret_ms = reward.widening_ms * outcome.widenings.astype(float)
    regret_ms[outcome.routed] += outcome.paths.totals(price_ms) - cheapest.totals(price_ms)
    # No choice of domains helps a flow that is blocked on the ground.
    return -np.where(tried.exist | outcome.blocked, regret_ms, FULL_MS)


def mean_of_the_others(values: FloatArray, group: IntArray) -> FloatArray:
    """The leave-one-out mean of each value's group. The mean of all counts as one more member."""
    _, member, sizes = np.unique(group, return_inverse=True, return_counts=True)
    return (np.bincount(member, values)[member] - values + values.mean()) / sizes[member]
