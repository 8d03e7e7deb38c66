"""The partition search's mapper, made of Ray tasks."""

from collections.abc import Callable, Sequence
from typing import Any

import ray

from dtar.partition.offspring import Item, Result, Shared

# Below this a slice is less work than the task that carries it.
MAX_TASKS = 16


@ray.remote(num_cpus=1, max_retries=10)
def fitness_task(task: Callable[[Any, Any], Any], shared: Any, item: Any) -> Any:
    return task(shared, item)


class RayMapper:
    """Puts the traffic tables in the object store once, and each slice in a task of its own."""

    def __init__(self) -> None:
        self.slots = min(MAX_TASKS, max(1, int(ray.cluster_resources().get("CPU", 1))))
        self._stored: tuple[object, ray.ObjectRef] | None = None

    def __call__(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> list[Result]:
        if self._stored is None or self._stored[0] is not shared:
            self._stored = shared, ray.put(shared)
        return ray.get([fitness_task.remote(task, self._stored[1], item) for item in items])
