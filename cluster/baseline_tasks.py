"""Trains each baseline in a Ray task of its own."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import ray
from ray.exceptions import RayError, RayTaskError

from dtar.cluster.session.failures import cause_of
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.errors import InputError, RunError

Trained = TypeVar("Trained")


def as_tasks(
    train: Callable[[str, World, Config], Trained],
    names: Sequence[str],
    world: World,
    config: Config,
) -> Iterator[tuple[str, Trained]]:
    """Each result as soon as it is there, so that it can be stored. Needs a running Ray."""
    task, shared = ray.remote(num_cpus=1)(train), ray.put(world)
    waiting = {task.remote(name, shared, config): name for name in names}
    while waiting:
        (ready,), _ = ray.wait(list(waiting))
        name = waiting.pop(ready)
        try:
            trained = ray.get(ready)
        except RayError as error:
            if isinstance(cause := cause_of(error), InputError | RunError):
                raise cause from None
            if isinstance(error, RayTaskError):
                raise
            raise RunError(
                f"Ray lost the training of {name} ({type(error).__name__}). "
                "The baselines that had finished are kept."
            ) from error
        yield name, trained
