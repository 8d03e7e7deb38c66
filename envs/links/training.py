"""The decision process on one episode: flows pick their domains, and are charged at its end."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dtar.arrays import FloatArray, IntArray, Observation
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.config.sections.training import RewardConfig
from dtar.envs.links.choices import Corridors
from dtar.envs.links.course import course_figures
from dtar.envs.links.engine import Engine
from dtar.envs.links.episode import Episode
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.gateway_choice import gateway_options, with_cheapest_gateways, with_gateways
from dtar.envs.links.observation import gateway_observation, hop_observation
from dtar.envs.links.rewards import placement_rewards
from dtar.envs.links.summaries import DomainReport, Summaries
from dtar.envs.links.views import DomainReports
from dtar.envs.links.walk import LoopFreeWalk
from dtar.envs.links.world import LinkWorld

# Each training episode's offered load is the configured one times a factor from this range.
TRAINING_LOADS = (0.7, 1.4)
# Half as many flows of twice the size load the links alike, and leave time for more episodes.
FLOWS_MERGED = 2
# So do longer ticks, since each is a batch of its own.
TICKS_MERGED = 4

Asking = Generator[None, IntArray, Any]
"""Stops at each decision, and is sent the domains."""


@dataclass(frozen=True)
class TrainingLinks(LinkWorld):
    """What training episodes are drawn from, and how their flows are charged."""

    reward: RewardConfig
    loads: tuple[float, float] = TRAINING_LOADS
    reports: tuple[int, ...] = ()
    """The numbers of a snapshot's reports to draw from, in place of `links.reports`."""
    asks_for_gateways: bool = True
    """If not, the cheapest as reported is taken."""

    @property
    def heaviest_gbps(self) -> float:
        return self.snapshots.offered_gbps * self.loads[1]

    def for_training(self, config: Config) -> Self:
        """Under the `reward` and `agent` keys of one training."""
        return replace(self, reward=config.reward, asks_for_gateways=config.agent.ground_and_memory)

    def draw(self, scenario: str | None, rng: np.random.Generator) -> tuple[Episode, int]:
        """An episode, and a snapshot's number of reports. Without a `scenario`, one is drawn."""
        snapshots, rules = self.snapshots, self.snapshots.config.links
        scenario = scenario or str(rng.choice(list(SCENARIOS)))
        offered_gbps = snapshots.offered_gbps * np.exp(rng.uniform(*np.log(self.loads)))
        struck = snapshots.struck(snapshots.random_step(rng), scenario, rng, offered_gbps)
        struck = replace(struck, flows=rules.flows or struck.flows // FLOWS_MERGED)
        coarse = rules.model_copy(update={"tick_seconds": TICKS_MERGED * rules.tick_seconds})
        episode = snapshots.episode(struck, rng, coarse)
        return episode, int(rng.choice(self.reports or [rules.reports]))


class HopByHop:
    """Asks about up to `lanes` flows of one batch side by side. The next wait until all are done.

    The choice of a gateway's domain is a trajectory of one step, and a path is another. Both get
    the reward of their flow.
    """

    summaries: Summaries
    moving: IntArray
    """The lanes that await a decision."""
    seen: Observation
    """What each of those observes of its own flow."""

    def __init__(self, world: TrainingLinks, episode: Episode, reports: int, lanes: int) -> None:
        self.world, self._lanes, self.over = world, lanes, False
        self._engine, self._placed = Engine(world, episode, DomainReports, reports), 0
        self._ended: list[tuple[IntArray, IntArray, IntArray]] = []
        """For each step, the lanes that it ended, with their placements and groups."""
        self._moves: list[IntArray] = []
        self._made_of, self._asking = (episode, reports), self._play()
        next(self._asking, None)

    def __reduce__(self) -> tuple[Any, ...]:
        """A generator cannot be copied, so a copy makes the same moves again."""
        return _replayed, (self.world, *self._made_of, self._lanes, self._moves)

    def move(self, domains: IntArray) -> None:
        """One decision for each lane that is moving."""
        self._moves.append(domains)
        with suppress(StopIteration):
            self._asking.send(domains)

    def results(self) -> dict[str, Any]:
        """The figures once it is over, and (lanes, steps) arrays set where a trajectory ends."""
        course = self._engine.course()
        lane, placement, group = (np.concatenate(part) for part in zip(*self._ended, strict=True))
        step = np.arange(len(self._ended)).repeat([len(lanes) for lanes, _, _ in self._ended])
        rewards = placement_rewards(course, self.world.reward)[course.placements.is_open][placement]
        by_flow: dict[str, np.ndarray] = {
            "flow_ends": np.ones(len(lane), dtype=bool),
            "flow_rewards": rewards,
            "flow_baselines": mean_of_the_others(rewards, group),
        }
        results: dict[str, Any] = course_figures(course)
        for name, values in by_flow.items():
            results[name] = np.zeros((self._lanes, len(self._ended)), values.dtype)
            results[name][lane, step] = values
        return results

    def _play(self) -> Asking:
        while not self._engine.is_over:
            report, flows = self._engine.next_batch()
            if self.world.asks_for_gateways:
                flows = yield from self._pick_gateways(report, flows)
            else:
                flows = with_cheapest_gateways(report, flows)
            batch = LoopFreeWalk(report.summaries(flows.source, flows.destination))
            for rows in self._waves(batch.moving):
                batch.paths[rows] = yield from self._walk(batch.summaries.of(rows), rows)
            destination = batch.summaries.destination
            self._engine.place(Corridors.of([batch.paths], destination, report.max_hops))
            self._placed += len(destination)
        self.over = True

    def _pick_gateways(self, report: DomainReport, flows: Arrivals) -> Asking:
        options = gateway_options(report, flows)
        for rows in self._waves(np.arange(len(options.rows))):
            own = options.of(rows)
            self.summaries = report.summaries(flows.source[own.rows], flows.destination[own.rows])
            self.moving, self.seen = np.arange(len(rows)), gateway_observation(self.summaries, own)
            flows = with_gateways(report, flows, own, (yield))
            self._end(self.moving, own.rows, 1 + own.end, own.user, own.first)
        return flows

    def _walk(self, summaries: Summaries, rows: IntArray) -> Asking:
        self.summaries, walk = summaries, LoopFreeWalk(summaries)
        while len(walk.moving):
            self.moving, self.seen = walk.moving, hop_observation(walk)
            walk.move((yield))
            lanes = np.setdiff1d(self.moving, walk.moving, assume_unique=True)
            self._end(lanes, rows[lanes], 0, summaries.source[lanes], summaries.destination[lanes])
        return walk.paths

    def _waves(self, rows: IntArray) -> list[IntArray]:
        return [rows[first : first + self._lanes] for first in range(0, len(rows), self._lanes)]

    def _end(
        self, lanes: IntArray, rows: IntArray, kind: Any, one: IntArray, other: IntArray
    ) -> None:
        """Like flows are those of one batch with the same `kind` of choice and the same domains."""
        domains = self.world.graph.domains
        group = ((3 * self._placed + kind) * domains + one) * domains + other
        self._ended.append((lanes, self._placed + rows, group))


def _replayed(
    world: TrainingLinks, episode: Episode, reports: int, lanes: int, moves: list[IntArray]
) -> HopByHop:
    copy = HopByHop(world, episode, reports, lanes)
    for domains in moves:
        copy.move(domains)
    return copy


def mean_of_the_others(values: FloatArray, group: IntArray) -> FloatArray:
    """The leave-one-out mean of each value's group. The mean of all counts as one more member."""
    _, member, sizes = np.unique(group, return_inverse=True, return_counts=True)
    return (np.bincount(member, values)[member] - values + values.mean()) / sizes[member]
