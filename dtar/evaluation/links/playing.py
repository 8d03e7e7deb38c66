"""Plays the routers of a lineup side by side, on threads. The compiled loops hold no GIL.

No result depends on the threads: each play has its own network and its own random numbers.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from dtar.envs.links.choices import Choice
from dtar.envs.links.course import Course
from dtar.envs.links.engine import LinkRouter, play
from dtar.envs.links.episode import Episode
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.snapshots import snapshot_key
from dtar.envs.links.views import Knowledge
from dtar.envs.links.world import LinkWorld
from dtar.routers.lineup import Lineup
from dtar.seeds import Stream, generator

# With more, the Python between the loops is the limit, and each needs an episode's memory.
MOST_THREADS = 4


class Match(NamedTuple):
    """An episode, with what its routers' random numbers are drawn from."""

    episode: Episode
    stream: Stream
    scenario: str
    number: int


def thread_count() -> int:
    """Ray gives a task's CPUs in OMP_NUM_THREADS, as Slurm's users do."""
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(MOST_THREADS, (int(allowed) if allowed.isdecimal() else cores) or 1)


def play_matches(
    world: LinkWorld, lineup: Lineup, matches: Iterable[Match]
) -> Iterator[tuple[Match, dict[str, Course]]]:
    """Each match in turn, with every router's course. All have the same random numbers to draw on.

    A user's router may keep state, so it plays on the caller's thread, one match after another.
    """
    threads, stopped = thread_count(), Event()
    shared = lineup.built_in if threads > 1 else ()
    begun: deque[tuple[Match, dict[str, Callable[[], Course]]]] = deque()

    def begin(match: Match, name: str) -> Callable[[], Course]:
        key = Stream.ROUTER, match.stream, *snapshot_key(match.scenario, match.number)
        router, rng = lineup.routers[name], generator(world.config.seed, *key)
        if name not in shared:
            return partial(play, world, match.episode, router, rng)
        return pool.submit(play, world, match.episode, _Stoppable(router, stopped), rng).result

    def finish() -> tuple[Match, dict[str, Course]]:
        match, courses = begun.popleft()
        return match, {name: course() for name, course in courses.items()}

    with ThreadPoolExecutor(threads) as pool:
        try:
            for match in matches:
                begun.append((match, {name: begin(match, name) for name in lineup.routers}))
                # The later matches keep every thread busy while the caller has the first.
                if not shared or (len(begun) - 1) * len(shared) >= threads:
                    yield finish()
            while begun:
                yield finish()
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Stoppable:
    """Ends its play at the next batch, so that an interrupt need not wait for a whole window."""

    router: LinkRouter
    stopped: Event

    @property
    def knows(self) -> type[Knowledge[Any]]:
        return self.router.knows

    def choose(self, view: Any, flows: Arrivals, rng: np.random.Generator) -> Choice:
        if self.stopped.is_set():
            raise CancelledError
        return self.router.choose(view, flows, rng)
