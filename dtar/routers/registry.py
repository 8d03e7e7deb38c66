"""From a router's name to the router."""

from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from dtar.catalogue.routers import (
    BASELINES,
    ENTRY_POINT_GROUP,
    LINK_LEVEL_ONLY,
    OPTIMUM,
    ROUTERS,
    router_row,
)
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.errors import InputError
from dtar.models.locations import policy_location
from dtar.routers.links.rehearsal_cost import RehearsalCost
from dtar.routers.protocol import LinkRouter, Router, checked_router
from dtar.routers.two_steps import TwoSteps
from dtar.runs.folder import RunFolder


class Optimum(NamedTuple):
    """Stands among the routers for the linear programme, which is solved after they have played."""

    seconds: float


AnyRouter = Router | LinkRouter | RehearsalCost | Optimum


def untrained_router(name: str) -> Router:
    return resolve_name(ROUTERS[name].maker)()


def make_router(
    name: str,
    world: World | TwoSteps,
    folder: RunFolder,
    policy: str | None = None,
    config: Config | None = None,
) -> Router:
    """`policy` names another run, or `pretrained`, to take the place of the folder's own.

    `config` is that of an evaluation, where it differs from the folder's.
    """
    row = router_row(name)
    if row.kind in ("untrained", "summary"):
        return untrained_router(name)
    if not row.maker:
        return _installed_router(name)
    if config is None:
        # The stored baselines were trained under the last evaluation's keys.
        config = folder.config.model_copy(update={"baselines": folder.evaluated_config.baselines})
    if name in BASELINES:
        return resolve_name(row.maker)(name, folder.path, _built(world), config)
    location = policy_location(folder, policy)
    return resolve_name(row.maker)(location, world, config)


def make_any_router(
    name: str,
    steps: TwoSteps,
    folder: RunFolder,
    policy: str | None = None,
    config: Config | None = None,
) -> AnyRouter:
    """As `make_router`, for the link level and its own routers."""
    if name == OPTIMUM:
        return Optimum((config or folder.config).evaluate.optimum_seconds)
    if name in LINK_LEVEL_ONLY:
        return untrained_router(name)
    return make_router(name, steps, folder, policy, config)


def _built(world: World | TwoSteps) -> World:
    return world.world if isinstance(world, TwoSteps) else world


def load_agent(location: Path, world: World | TwoSteps, config: Config) -> Router:
    # torch takes seconds to import, and the other routers do without it.
    from dtar.models.gat.router import router_of
    from dtar.models.storage import load_policy

    return router_of(load_policy(location, world, config.train.fast), config.agent.choice)


def _installed_router(name: str) -> Router:
    """An entry point names a class or function that makes the router from no arguments."""
    entries = {entry.value: entry for entry in entry_points(group=ENTRY_POINT_GROUP, name=name)}
    if not entries:
        raise InputError(f"The router {name!r} is not installed here.")
    if len(entries) > 1:
        raise InputError(
            f"Several packages offer a router {name!r}: {', '.join(sorted(entries))}. Keep one."
        )
    (entry,) = entries.values()
    try:
        router = entry.load()()
    except Exception as error:  # Another package's code, which may raise anything.
        raise InputError(
            f"The router {name!r} could not be made by calling {entry.value} with no arguments "
            f"({type(error).__name__}: {error}). Mend or reinstall its package."
        ) from error
    return checked_router(name, router)
