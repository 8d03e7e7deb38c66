"""The users' routers and encoders that a config names."""

from dtar.config.schema import Config
from dtar.config.sections.tuning import Range
from dtar.errors import InputError
from dtar.plugins import BUILT_IN, Key, check_name, check_router_names

ENCODER = "agent.encoder"


def users_routers(config: Config) -> list[str]:
    return [name for name in config.evaluate.all_routers if name not in BUILT_IN["router"]]


def users_encoders(config: Config) -> list[str]:
    """The agent's, and those that `dtar tune` would try."""
    searched = config.tune.space.get(ENCODER, ())
    names = [config.agent.encoder, *(() if isinstance(searched, Range) else searched)]
    return [name for name in dict.fromkeys(names) if name not in BUILT_IN["encoder"]]


def encoder_keys(config: Config) -> list[Key]:
    return [("encoder", name) for name in users_encoders(config)]


def plugin_keys(config: Config) -> list[Key]:
    routers: list[Key] = [("router", name) for name in users_routers(config)]
    return routers + encoder_keys(config)


def check_names(config: Config, stored: Config | None = None) -> None:
    """A `stored` run's encoder and routers' keys need their plug-in only where they are used."""
    stored = stored or Config()
    check_router_names(config.evaluate.routers)
    check_router_names(config.evaluate.link_routers, "evaluate.link_routers")
    for name in config.routers.model_extra or ():
        if name in BUILT_IN["router"]:
            raise InputError(f"routers.{name}: this router has no keys there.")
        if name not in (stored.routers.model_extra or ()):
            check_name("router", name, "routers")
    for name in users_encoders(config):
        if name not in users_encoders(stored):
            check_name("encoder", name, ENCODER)
