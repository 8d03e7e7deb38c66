"""The partition search's mapper, made of Ray tasks."""

from collections.abc import Callable, Sequence

import ray

from dtar.partition.offspring import Ground, Grown, Offspring

# Below this a slice is less work than the task that carries it.
MAX_TASKS = 16


@ray.remote(num_cpus=1, max_retries=10)
def fitness_task(
    task: Callable[[Ground, Offspring], Grown], ground: Ground, offspring: Offspring
) -> Grown:
    return task(ground, offspring)


class RayMapper:
    """Puts the traffic tables in the object store once, and each slice in a task of its own."""

    def __init__(self) -> None:
        self.slots = min(MAX_TASKS, max(1, int(ray.cluster_resources().get("CPU", 1))))
        self._stored: tuple[Ground, ray.ObjectRef] | None = None

    def __call__(
        self,
        task: Callable[[Ground, Offspring], Grown],
        ground: Ground,
        slices: Sequence[Offspring],
    ) -> list[Grown]:
        if self._stored is None or self._stored[0] is not ground:
            self._stored = ground, ray.put(ground)
        return ray.get(
            [fitness_task.remote(task, self._stored[1], offspring) for offspring in slices]
        )
