"""The engine: the one loop in which a router is told, chooses, and has its flows placed."""

from collections import deque
from typing import Any, Protocol, runtime_checkable

import numpy as np

from dtar.envs.links.choices import Choice
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.live_network import LiveNetwork
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.snapshot import Snapshot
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
    world: LinkWorld, snapshot: Snapshot, router: LinkRouter, rng: np.random.Generator
) -> Outcome:
    engine = Engine(world, snapshot, router.knows, world.config.links.reports)
    while not engine.is_over:
        view, flows = engine.next_batch()
        engine.place(router.choose(view, flows, rng))
    return engine.outcome()


class Engine:
    """`play`, a turn at a time, for an environment whose agent chooses from outside."""

    def __init__(
        self, world: LinkWorld, snapshot: Snapshot, knows: type[Knowledge[Any]], reports: int
    ) -> None:
        self._network, count = LiveNetwork(world, snapshot), len(snapshot.open)
        self._knowledge = knows(world, snapshot.conditions)
        batches = max(count, 1) if knows.is_live else reports if knows.hears_reports else 1
        self._sizes = deque(np.diff(np.unique(np.arange(batches + 1) * count // batches)).tolist())

    @property
    def is_over(self) -> bool:
        return not self._sizes

    def next_batch(self) -> tuple[Any, Arrivals]:
        """What the router is told now, and the flows that arrive before it is told again."""
        knowledge, network = self._knowledge, self._network
        flows = network.arrivals(self._sizes[0], at_prices=knowledge.picks_domains)
        return knowledge.view_of(network.report()), flows

    def place(self, choice: Choice) -> None:
        choice.place(self._network, self._sizes.popleft())

    def outcome(self) -> Outcome:
        return self._network.outcome(self._knowledge.is_live, self._knowledge.records)
