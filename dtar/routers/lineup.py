"""The routers of one comparison at link level, and the bound beside them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from dtar.catalogue.routers import BASELINES, OPTIMUM
from dtar.envs.domains.world import World, build_world
from dtar.envs.links.engine import LinkRouter
from dtar.envs.links.world import LinkWorld
from dtar.routers.domains.agent_router import AgentRouter
from dtar.routers.domains.on_links import OnLinks
from dtar.routers.links.satellite_router import OnSatellites, SatelliteRouter
from dtar.routers.registry import checked_router, make_router
from dtar.runs.folder import RunFolder


@dataclass(frozen=True)
class Lineup:
    names: tuple[str, ...]
    """In the order of the rows. A name without a router stands for the optimum."""
    routers: Mapping[str, LinkRouter]
    optimum_seconds: float = 0.0

    @classmethod
    def of(cls, routers: Mapping[str, LinkRouter]) -> "Lineup":
        return cls(tuple(routers), routers)

    @property
    def built_in(self) -> tuple[str, ...]:
        """The routers that run no code of a user's, and so may play on several threads at once."""
        return tuple(name for name, router in self.routers.items() if _is_built_in(router))

    def only(self, names: Iterable[str]) -> "Lineup":
        kept = tuple(names)
        routers = {name: self.routers[name] for name in kept if name in self.routers}
        return replace(self, names=kept, routers=routers)


def _is_built_in(router: Any) -> bool:
    if isinstance(router, OnLinks):
        return _is_built_in(router.router)
    is_adapter = isinstance(router, OnSatellites | AgentRouter)
    return type(router).__module__.startswith("dtar.routers.") and not is_adapter


@dataclass(frozen=True)
class RouterMaker:
    """Makes routers for `links`, under its config, and adapts each to the engine."""

    links: LinkWorld
    folder: RunFolder | None = None
    policy: str | None = None
    """Another than the folder's own, as `--policy` names it."""
    known_world: World | None = None
    """The domain level's, where it has been built already."""

    @cached_property
    def world(self) -> World:
        """Takes seconds to build, and only the routers of the domain level need it."""
        network, labels = self.links.snapshots.network, self.links.graph.labels
        return self.known_world or build_world(network, labels)

    def make(self, name: str) -> Any:
        """The router as it was written."""
        world = self.world if name in BASELINES else self.links
        return make_router(name, world, self.folder, self.policy, self.links.config)

    def on_links(self, name: str, router: Any) -> LinkRouter:
        checked_router(name, router)
        if isinstance(router, SatelliteRouter):
            return OnSatellites(name, router)
        return router if isinstance(router, LinkRouter) else OnLinks(name, router, self.world)

    def lineup(self, routers: Mapping[str, Any]) -> Lineup:
        """By the name to show, each a router of any kind or the name of one."""
        adapted = {
            label: self.on_links(label, self.make(given) if isinstance(given, str) else given)
            for label, given in routers.items()
            if given != OPTIMUM
        }
        return Lineup(tuple(routers), adapted, self.links.config.evaluate.optimum_seconds)
