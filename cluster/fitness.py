"""The Ray tasks that the partition search and its pick run on."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import ray

from dtar.cluster.session.resources import task_slots
from dtar.partition.nsga2 import Generation
from dtar.partition.offspring import Item, Result, Shared
from dtar.partition.side_by_side import ShellSearch, Step

# Below this a slice is less work than the task that carries it.
MAX_TASKS = 16
SECONDS_BETWEEN_COUNTS = 5


@ray.remote(num_cpus=1, max_retries=10)
def fitness_task(task: Callable[[Any, Any], Any], shared: Any, item: Any) -> Any:
    return task(shared, item)


class RayMapper:
    """Puts the traffic tables in the object store once, and each slice in a task of its own."""

    def __init__(self) -> None:
        self.slots = min(MAX_TASKS, task_slots())
        self._counted = time.monotonic()
        self._stored: tuple[object, ray.ObjectRef] | None = None

    def __call__(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        if self._stored is None or self._stored[0] is not shared:
            self._stored = shared, ray.put(shared)
        if time.monotonic() - self._counted > SECONDS_BETWEEN_COUNTS:  # Nodes come and go.
            self.slots, self._counted = min(MAX_TASKS, task_slots()), time.monotonic()
        return ray.get([fitness_task.remote(task, self._stored[1], item) for item in items])


class RayPool:
    """Runs the searches of a fleet's shells. Each shell's tables go to the object store once."""

    def __init__(self) -> None:
        self._stored: dict[int, ray.ObjectRef] = {}
        self._running: dict[ray.ObjectRef, int] = {}

    @property
    def slots(self) -> int:
        return task_slots()

    def start(self, shell: int, task: Step, search: ShellSearch, last: Generation | None) -> None:
        if shell not in self._stored:
            self._stored[shell] = ray.put(search)
        self._running[fitness_task.remote(task, self._stored[shell], last)] = shell

    def ended(self, seconds: float) -> dict[int, Generation]:
        ready, _ = ray.wait(list(self._running), timeout=seconds)
        return {self._running.pop(task): ray.get(task) for task in ready}
