"""The searches of several shells at once, each as a chain of tasks of a few seconds."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from dtar.config.sections.partition import PartitionConfig
from dtar.network.orbits.constellation import Constellation
from dtar.partition.nsga2 import Generation, evolve
from dtar.partition.offspring import InProcess
from dtar.partition.problem import PartitionProblem

# The caller hears back this often, so that it can show progress while a generation is long.
PATIENCE_SECONDS = 2.0


class ShellSearch(NamedTuple):
    constellation: Constellation
    problem: PartitionProblem
    config: PartitionConfig
    seed: int
    seconds: float
    """A task ends with the first generation that ends after this long."""


Step = Callable[[ShellSearch, Generation | None], Generation]


class TaskPool(Protocol):
    @property
    def slots(self) -> int:
        """How many tasks can run at once."""
        ...

    def start(self, shell: int, task: Step, search: ShellSearch, last: Generation | None) -> None:
        """Starts `task(search, last)`. A shell's `search` is the same in every call."""
        ...

    def ended(self, seconds: float) -> dict[int, Generation]:
        """By shell, the results that are ready. It waits up to `seconds` for the first."""
        ...


def search_on(search: ShellSearch, last: Generation | None) -> Generation:
    """Goes on from `last` for a while. Where a task ends does not change the result."""
    started = time.monotonic()
    constellation, problem, config, seed, seconds = search
    generations = evolve(constellation, problem, config, seed, InProcess(), last)
    return next(
        generation
        for generation in generations
        if generation.number == config.generations or time.monotonic() - started >= seconds
    )


def evolve_side_by_side(
    searches: Sequence[ShellSearch], pool: TaskPool, lasts: Sequence[Generation | None]
) -> Iterator[list[Generation | None]]:
    """Yields each shell's last generation every few seconds, until all searches have ended."""
    lasts, running = list(lasts), set[int]()

    def work_left(shell: int) -> int:
        last, search = lasts[shell], searches[shell]
        generations = search.config.generations - (last.number if last else 0)
        return generations * search.constellation.satellites

    while unfinished := set(filter(work_left, range(len(searches)))):
        # With the longest searches first, the cores stay busy to the end.
        waiting = sorted(unfinished - running, key=work_left, reverse=True)
        for shell in waiting[: max(0, pool.slots - len(running))]:
            pool.start(shell, search_on, searches[shell], lasts[shell])
            running.add(shell)
        for shell, generation in pool.ended(PATIENCE_SECONDS).items():
            lasts[shell] = generation
            running.remove(shell)
        yield list(lasts)
