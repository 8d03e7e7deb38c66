"""From a router's name to the router."""

from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from dtar.catalogue.routers import AGENT, BASELINES, ENTRY_POINT_GROUP, ROUTERS
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.envs.links.engine import LinkRouter
from dtar.envs.links.world import LinkWorld
from dtar.errors import InputError
from dtar.models.locations import policy_location
from dtar.routers.domains.protocol import Router
from dtar.routers.links.satellite_router import SatelliteRouter
from dtar.runs.folder import RunFolder


def untrained_router(name: str, config: Config) -> Any:
    """A built-in router that needs nothing but its own settings, if it has any."""
    maker, settings = resolve_name(ROUTERS[name].maker), config.routers.of(name)
    return maker() if settings is None else maker(settings)


def make_router(
    name: str,
    world: World | LinkWorld,
    folder: RunFolder | None,
    policy: str | None,
    config: Config,
) -> Any:
    """`policy` names another run, or `pretrained`, to take the place of the folder's own.

    A baseline needs the domain level's `world`. It and the agent need the `folder`.
    """
    if name not in ROUTERS:
        return _users_router(name, config)
    if name not in (AGENT, *BASELINES):
        return untrained_router(name, config)
    assert folder is not None
    if name == AGENT:
        return load_agent(policy_location(folder, policy), world, config)
    return resolve_name(ROUTERS[name].maker)(name, folder.path, world, config)


def load_agent(location: Path, world: World | LinkWorld, config: Config) -> Router:
    # torch takes seconds to import, and the other routers do without it.
    from dtar.models.storage import load_policy
    from dtar.routers.trained import router_of

    return router_of(load_policy(location, world, config.train.fast), config.agent.choice)


def picks_domains(router: Any) -> bool:
    """Whether it is a `Router`, and so can be scored at domain level too."""
    return callable(getattr(router, "route", None))


def checked_router(name: str, router: Any) -> Any:
    if isinstance(router, type):
        raise InputError(f"Router {name!r} is a class. Give an instance: {router.__name__}().")
    if not (picks_domains(router) or isinstance(router, SatelliteRouter | LinkRouter)):
        raise InputError(
            f"Router {name!r} is a {type(router).__name__}, which has no method route(flows, rng). "
            "Write one, or subclass dtar.GraphRouter or dtar.SatelliteRouter."
        )
    return router


def _users_router(name: str, config: Config) -> Any:
    """An entry point names a class or function that makes the router from its settings."""
    entries = {entry.value: entry for entry in entry_points(group=ENTRY_POINT_GROUP, name=name)}
    if not entries:
        raise InputError(f"The router {name!r} is not installed here.")
    if len(entries) > 1:
        raise InputError(
            f"Several packages offer a router {name!r}: {', '.join(sorted(entries))}. Keep one."
        )
    (entry,), settings = entries.values(), config.routers.arguments(name)
    try:
        router = entry.load()(**settings)
    except Exception as error:  # Another package's code, which may raise anything.
        given = f"the keys under routers.{name}" if settings else "no arguments"
        raise InputError(
            f"The router {name!r} could not be made by calling {entry.value} with {given} "
            f"({type(error).__name__}: {error}). Mend or reinstall its package."
        ) from error
    return checked_router(name, router)
