"""The engine: the one loop in which a router is told, chooses, and has its flows placed."""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from dtar.envs.links.choices import Choice
from dtar.envs.links.course import Course
from dtar.envs.links.episode import Episode
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.live_network import LiveNetwork
from dtar.envs.links.views import Knowledge
from dtar.envs.links.world import LinkWorld


@runtime_checkable
class LinkRouter(Protocol):
    """What the engine asks of every router."""

    @property
    def knows(self) -> type[Knowledge[Any]]: ...

    def choose(self, view: Any, flows: Arrivals, rng: np.random.Generator) -> Choice:
        """`view` is of the kind that it `knows`. `rng` is its only source of random numbers."""
        ...


def play(
    world: LinkWorld, episode: Episode, router: LinkRouter, rng: np.random.Generator
) -> Course:
    engine = Engine(world, episode, router.knows, world.config.links.reports)
    while not engine.is_over:
        view, flows = engine.next_batch()
        engine.place(router.choose(view, flows, rng))
    return engine.course()


class Engine:
    """`play`, a turn at a time, for an environment whose agent chooses from outside."""

    def __init__(
        self, world: LinkWorld, episode: Episode, knows: type[Knowledge[Any]], reports: int
    ) -> None:
        self._periods = list(episode.periods(reports * knows.hears_reports))[::-1]
        self._network = LiveNetwork(world, episode, self._periods[-1].conditions)
        self._knowledge, self._report = knows(world), self._network.report(None)
        self._go_on()

    @property
    def is_over(self) -> bool:
        return not self._network.waiting

    def next_batch(self) -> tuple[Any, Arrivals]:
        """What the router is told now, and the flows that arrive before it is told again."""
        knowledge, network = self._knowledge, self._network
        report = network.live_report(self._report) if knowledge.is_live else self._report
        flows = network.arrivals(self._size, at_prices=knowledge.picks_domains)
        return knowledge.view_of(report, network.conditions), flows

    def place(self, choice: Choice) -> None:
        choice.place(self._network, self._size)
        self._go_on()

    def course(self) -> Course:
        return self._network.course(self._knowledge.is_live, self._knowledge.records)

    @property
    def _size(self) -> int:
        return 1 if self._knowledge.is_live else self._network.waiting

    def _go_on(self) -> None:
        """To the next period in which a flow waits for its router."""
        while self._periods and not self._network.waiting:
            period = self._periods.pop()
            self._network.advance(period)  # Moves the satellites; new and handed-over flows wait.
            if period.follows_a_report:
                self._report = self._network.report(self._report)
                self._knowledge.hear(self._report, period.conditions)
            self._report = self._report._replace(staleness=period.staleness)
