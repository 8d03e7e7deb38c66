"""Independent jobs as Ray tasks of one core each."""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError

from dtar.cluster.session.failures import cause_of
from dtar.cluster.session.resources import task_slots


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
    """Holds no more tasks than `task_slots`, so that the caller decides the order."""

    def __init__(self, limit: int | None = None) -> None:
        self._limit = limit
        self._running: dict[ray.ObjectRef, str] = {}

    def __len__(self) -> int:
        return len(self._running)

    @property
    def has_room(self) -> bool:
        slots = task_slots()
        return len(self) < min(slots, self._limit or slots)

    def start(self, name: str, work: Callable[..., Any], *arguments: Any, gpus: int = 0) -> None:
        # Ray's own arrays are read-only, and numba would compile everything again for them.
        call = pickle.dumps((work, arguments))
        self._running[job_task.options(name=name, num_gpus=gpus).remote(call)] = name

    def next_result(self) -> JobResult:
        """Waits for a job to end. Its failure is returned, since the others go on."""
        [ended], _ = ray.wait(list(self._running))
        name = self._running.pop(ended)
        try:
            return JobResult(name, ray.get(ended))
        except RayError as error:
            return JobResult(name, error=cause_of(error), traceback=str(error))
