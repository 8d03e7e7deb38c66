"""Independent jobs as Ray tasks of one core each."""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError

from dtar.cluster.session.failures import cause_of


class JobResult(NamedTuple):
    name: str
    value: Any = None
    error: BaseException | None = None
    traceback: str = ""


# With max_calls=0 a worker lives on after a task, on a GPU too, and imports torch once.
@ray.remote(num_cpus=1, max_retries=2, max_calls=0)
def job_task(call: bytes) -> Any:
    work, arguments = pickle.loads(call)
    return work(*arguments)


class JobPool:
    """Ray gets every job at once, up to `limit`, since it adds nodes only for tasks that wait."""

    def __init__(self, limit: int | None = None) -> None:
        self._limit = limit
        self._running: dict[ray.ObjectRef, str] = {}

    def __len__(self) -> int:
        return len(self._running)

    @property
    def has_room(self) -> bool:
        return self._limit is None or len(self) < self._limit

    @property
    def cores(self) -> int:
        """How many jobs can run side by side now."""
        cpus = max(1, int(ray.cluster_resources().get("CPU", 1)))
        return min(cpus, self._limit or cpus)

    def start(self, name: str, work: Callable[..., Any], *arguments: Any, gpus: int = 0) -> None:
        # Ray's own arrays are read-only, and numba would compile everything again for them.
        call = pickle.dumps((work, arguments))
        self._running[job_task.options(name=name, num_gpus=gpus).remote(call)] = name

    def next_result(self, seconds: float | None = None) -> JobResult | None:
        """Waits up to `seconds` for a job to end. A failure is returned, since the others go on."""
        ready, _ = ray.wait(list(self._running), timeout=seconds)
        if not ready:
            return None
        name = self._running.pop(ended := ready[0])
        try:
            return JobResult(name, ray.get(ended))
        except RayError as error:
            return JobResult(name, error=cause_of(error), traceback=str(error))
