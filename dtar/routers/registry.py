"""From a router's name to the router."""

from collections.abc import Iterable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from dtar import plugins
from dtar.catalogue.routers import AGENT, BASELINES, ROUTERS
from dtar.config.plugin_names import users_encoders, users_routers
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.envs.links.engine import LinkRouter
from dtar.envs.links.world import LinkWorld
from dtar.errors import InputError
from dtar.models.locations import policy_location
from dtar.routers.domains.protocol import Router
from dtar.routers.links.satellite_router import OnSatellites, SatelliteRouter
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


def check_plugins(config: Config) -> None:
    """Makes each user's router and encoder once, so that a broken one stops no work halfway."""
    for name in users_routers(config):
        if isinstance(router := _users_router(name, config), SatelliteRouter):
            OnSatellites(name, router)
    check_encoders(config, users_encoders(config))


def check_encoders(config: Config, names: Iterable[str]) -> None:
    """Builds a policy of the config's level with each of them that is a user's."""
    for name in names:
        if name not in plugins.BUILT_IN["encoder"]:
            plugins.maker_of("encoder", name)  # A missing one need not wait for torch.
            from dtar.models.gat.adapting import try_policy

            try_policy(config.train.level, config.agent.model_copy(update={"encoder": name}))


def _users_router(name: str, config: Config) -> Any:
    settings = config.routers.arguments(name)
    given = f"the keys under routers.{name}" if settings else "no arguments"
    return checked_router(name, plugins.made("router", name, given, **settings))
