"""A stored run, as Python programs see it."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd
from scipy import sparse

from dtar.catalogue.routers import check_router_names
from dtar.config.schema import Config
from dtar.envs.world import World, build_world
from dtar.errors import InputError
from dtar.evaluation.domain_level import evaluate_routers
from dtar.evaluation.routes import Route, RouteFinder
from dtar.evaluation.satellite_level import FLAT
from dtar.network.build import Network
from dtar.network.traffic.places import find_place
from dtar.routers.protocol import Router, checked_router
from dtar.routers.registry import make_router
from dtar.runs.folder import RunFolder


class Run:
    """Made by `load_run`. It starts no Ray and changes nothing in the folder."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._finders: dict[tuple[str, str | None], RouteFinder] = {}

    def __repr__(self) -> str:
        return (
            f"Run({str(self.path)!r}, done: {', '.join(self._folder.record['stages']) or 'none'})"
        )

    @property
    def path(self) -> Path:
        return self._folder.path

    @property
    def config(self) -> Config:
        return self._folder.config

    def table(self, name: str) -> pd.DataFrame:
        """One of the folder's Parquet files, such as `episodes`."""
        return self._folder.table(name)

    def traffic_matrix(self, step: int = 0) -> sparse.csr_array:
        """The traffic from each satellite to each other in one step, N × N."""
        steps = self.config.routing.steps
        if not 0 <= step < steps:
            raise InputError(f"step is {step}, but it must be from 0 to {steps - 1}.")
        return self._network.traffic.matrices[step].copy()

    def route(
        self,
        source: str | tuple[float, float],
        destination: str | tuple[float, float],
        at: float = 0.0,
        router: Router | str | None = None,
        policy: str | Path | None = None,
    ) -> Route:
        """The path between two cities or (latitude, longitude) pairs, `at` seconds past the epoch.

        The router is `dtar` where there is a policy, and `flat` where there is none.
        """
        start, end = (
            find_place(end if isinstance(end, str) else f"{end[0]},{end[1]}", self._network.cities)
            for end in (source, destination)
        )
        borrowed = None if policy is None else str(policy)
        if not isinstance(router, str | None):
            return self._finder(router, borrowed).route(start, end, float(at))
        has_policy = policy is not None or self._folder.is_done("train")
        key = router or ("dtar" if has_policy else FLAT), borrowed
        if key not in self._finders:
            self._finders[key] = self._finder(*key)
        return self._finders[key].route(start, end, float(at))

    def evaluate(
        self, routers: Mapping[str, Router | str], episodes: int | None = None
    ) -> pd.DataFrame:
        """Rows like those of `episodes.parquet`, on the same episodes, for routers of your own.

        Each value is a router, or the name of one that DTAR knows. Nothing is trained here, so a
        learned one must be stored in the run.
        """
        count = self.config.evaluate.episodes if episodes is None else episodes
        if not isinstance(routers, Mapping):
            raise InputError("Give the routers by name, as in {'mine': MyRouter()}.")
        if not routers or count < 1:
            raise InputError("Give at least one router and one episode.")
        self._world.check_routable()
        made = {label: self._router(label, router) for label, router in routers.items()}
        return evaluate_routers(self._world, made, count).episodes

    def _finder(self, router: Router | str, policy: str | None) -> RouteFinder:
        name = router if isinstance(router, str) else type(router).__name__
        if policy is not None and router != "dtar":
            raise InputError(f"A policy is for the router dtar, and {name} takes none.")
        labels = self._folder.labels()
        if router == FLAT:
            return RouteFinder(self._network, labels, name)
        made = self._router(name, router, policy)
        return RouteFinder(self._network, labels, name, made, self._world)

    def _router(self, label: str, router: Router | str, policy: str | None = None) -> Router:
        if not isinstance(router, str):
            return checked_router(label, router)
        check_router_names([router], "router")
        if router == FLAT:
            raise InputError("flat has no domains. Its figures are in link_episodes.parquet.")
        return make_router(router, self._world, self._folder, policy)

    @cached_property
    def _network(self) -> Network:
        return self._folder.network()

    @cached_property
    def _world(self) -> World:
        return build_world(self._network, self._folder.labels())


def load_run(path: str | Path) -> Run:
    """Opens a run folder of this or any earlier release."""
    return Run(RunFolder.open(path))
