"""A stored run, as Python programs see it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scipy import sparse

from dtar.catalogue.routers import (
    AGENT,
    FLAT,
    LINK_LEVEL_ONLY,
    OPTIMUM,
    REHEARSAL_COST,
    SUMMARY_COST,
    of_kind,
)
from dtar.catalogue.scenarios import check_scenario
from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.errors import InputError
from dtar.evaluation.routes import Journey, Route, RouteFinder
from dtar.models.description import read_description
from dtar.models.locations import policy_location
from dtar.network.build import Network
from dtar.network.traffic.places import find_end
from dtar.plugins import check_router_names
from dtar.routers.domains.protocol import Router
from dtar.routers.lineup import RouterMaker
from dtar.routers.links.satellite_router import SatelliteRouter
from dtar.routers.registry import checked_router, picks_domains
from dtar.runs.folder import RunFolder

# Modules that `route` does not need are imported lazily, which halves the time of `dtar route`.
if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

AnyRouter = Router | SatelliteRouter | str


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
        """The run folder."""
        return self._folder.path

    @property
    def config(self) -> Config:
        """The run's settings, with a read-only attribute for each key."""
        return self._folder.config

    def table(self, name: str) -> "pd.DataFrame":
        """One of the folder's tables.

        Args:
            name: A Parquet file's name without its ending, such as `throughput`.

        Returns:
            Its rows, with the columns that docs/run-folder.md lists.
        """
        return self._folder.table(name)

    def traffic_matrix(self, step: int = 0) -> sparse.csr_array:
        """The traffic from each satellite to each other in one step.

        Args:
            step: From 0 to `routing.steps` − 1.

        Returns:
            An N × N array with the sources as rows. It is in the demand's own unit, and is not
            scaled to `traffic.offered_gbps`.
        """
        self._check_step(step)
        return self._network.traffic.matrices[step].copy()

    def route(
        self,
        source: str | tuple[float, float],
        destination: str | tuple[float, float],
        at: float = 0.0,
        router: AnyRouter | None = None,
        policy: str | Path | None = None,
    ) -> Route:
        """The path between two places, on links that carry nothing else.

        Args:
            source, destination: Each a city's name, or a latitude and a longitude. One may be
                `gateway` for any gateway, or `gateway NAME`.
            at: Seconds after the constellation's epoch.
            router: A name, or a router of your own. By default `dtar`, or `flat` without a policy.
            policy: Another policy for `dtar`, as `--policy` takes it.

        Returns:
            The satellites and the delay, or the reason why there is no path.
        """
        return self.follow(source, destination, [at], router, policy).routes[0]

    def follow(
        self,
        source: str | tuple[float, float],
        destination: str | tuple[float, float],
        times: Iterable[float],
        router: AnyRouter | None = None,
        policy: str | Path | None = None,
    ) -> Journey:
        """As `route`, at each of the `times` in turn.

        Returns:
            The `routes`, the times at which the best one `changes`, and the `handovers` of a flow
            that keeps its route for as long as that works.
        """
        sites = self._network.cities, self._network.gateways
        start, end = (
            find_end(end if isinstance(end, str) else f"{end[0]},{end[1]}", *sites)
            for end in (source, destination)
        )
        borrowed = None if policy is None else str(policy)
        if not isinstance(router, str | None):
            return self._finder(router, borrowed).follow(start, end, map(float, times))
        has_policy = policy is not None or self._folder.is_done("train")
        key = router or (AGENT if has_policy else FLAT), borrowed
        if key not in self._finders:
            self._finders[key] = self._finder(*key)
        return self._finders[key].follow(start, end, map(float, times))

    def evaluate(
        self, routers: Mapping[str, Router | str], episodes: int | None = None
    ) -> "pd.DataFrame":
        """How routers do between domains, on the run's evaluation episodes. Nothing is trained.

        Args:
            routers: By the name to show, each a router of your own or the name of a built-in one.
            episodes: How many of each scenario. By default the run's `evaluate.episodes`.

        Returns:
            Rows like those of `episodes.parquet`.
        """
        from dtar.evaluation.domains.episodes import evaluate_routers

        count = self.config.evaluate.episodes if episodes is None else episodes
        _check_request(routers, count, "episode")
        self._maker.world.check_routable()
        made = {label: self._domain_router(label, router) for label, router in routers.items()}
        return evaluate_routers(self._maker.world, made, count).episodes

    def throughput(
        self,
        routers: Mapping[str, AnyRouter],
        snapshots: int | None = None,
        policy: str | Path | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> "pd.DataFrame":
        """What routers serve on the run's evaluation windows or snapshots.

        Args:
            routers: By the name to show, each a router of your own or the name of a built-in one.
            snapshots: How many of each scenario. By default the run's `evaluate.snapshots`.
            policy: Another policy for `dtar`, as `--policy` takes it.
            settings: Config keys to change for this call, as `dtar evaluate --set` may.

        Returns:
            Rows like those of `throughput.parquet`.
        """
        from dtar.evaluation.links.throughput import throughput_table

        maker = self._maker
        if settings is not None:
            maker = self._maker_for(self._folder.network(self._config_with(settings)))
        count = maker.links.config.evaluate.snapshot_count if snapshots is None else snapshots
        _check_request(routers, count, "snapshot")
        if policy is not None:
            if AGENT not in routers.values():
                raise InputError("A policy is for the router dtar. Name that among the routers.")
            maker = replace(maker, policy=str(policy))
        return throughput_table(maker.links, maker.lineup(routers), range(count))

    def snapshot(self, step: int = 0, scenario: str = "normal") -> "nx.DiGraph":
        """The satellites and their working links in one step of the day.

        Args:
            step: From 0 to `routing.steps` − 1.
            scenario: `fault` has the failures of the first evaluation snapshot in that step.

        Returns:
            A graph with an arc for each direction of a link, with `delay_ms` and `capacity_gbps`.
            Each satellite has its `name`, `domain`, `working`, and `position`, Earth-fixed in km.
        """
        import networkx as nx

        self._check_step(step)
        check_scenario(scenario)
        conditions = self._maker.links.snapshots.conditions_in(int(step), scenario)
        constellation, geometry = self._network.constellation, conditions.geometry
        graph = nx.DiGraph(step=step, scenario=scenario)
        for satellite, name in enumerate(constellation.names):
            graph.add_node(
                satellite,
                name=name,
                domain=int(self._maker.links.graph.labels[satellite]),
                position=tuple(geometry.positions_km[satellite].tolist()),
                working=bool(conditions.satellite_up[satellite]),
            )
        links, delays_ms = (
            constellation.links[conditions.working],
            geometry.delay_ms[conditions.working],
        )
        for (a, b), delay_ms in zip(links.tolist(), delays_ms.tolist(), strict=True):
            graph.add_edges_from(
                [(a, b), (b, a)], delay_ms=delay_ms, capacity_gbps=conditions.capacity_gbps
            )
        return graph

    def _check_step(self, step: int) -> None:
        steps = self.config.routing.steps
        if not isinstance(step, Integral) or not 0 <= step < steps:
            raise InputError(f"step is {step}, but it must be from 0 to {steps - 1}.")

    def _finder(self, router: AnyRouter, policy: str | None) -> RouteFinder:
        name = router if isinstance(router, str) else type(router).__name__
        if policy is not None and router != AGENT:
            raise InputError(f"A policy is for the router dtar, and {name} takes none.")
        if router == OPTIMUM:
            raise InputError("optimum is a bound on what is carried, and has no routes. Use flat.")
        # On idle links there is no load to report or to rehearse.
        if router in of_kind("flat"):
            router = FLAT
        elif router == REHEARSAL_COST or (router == AGENT and self._level_of(policy) == "links"):
            # With no traffic to foresee, both take the cheapest summaries whatever their weights.
            # That spares the seconds that importing torch takes.
            router = SUMMARY_COST
        _check_names([router])
        maker = self._maker if policy is None else replace(self._maker, policy=policy)
        return RouteFinder(maker.links, name, maker.lineup({name: router}).routers[name])

    def _level_of(self, policy: str | None) -> str:
        return read_description(policy_location(self._folder, policy)).level

    def _domain_router(self, label: str, router: AnyRouter) -> Router:
        made: Any = router
        if router not in LINK_LEVEL_ONLY:
            made = self._maker.make(made) if isinstance(made, str) else checked_router(label, made)
        if not picks_domains(made):
            raise InputError(
                f"{router if isinstance(router, str) else label} exists at link level alone. "
                "Its figures come from Run.throughput."
            )
        return made

    def _maker_for(self, network: Network, policy: str | None = None) -> RouterMaker:
        return RouterMaker(
            link_world(Snapshots(network), self._folder.labels()), self._folder, policy
        )

    def _config_with(self, settings: Mapping[str, Any]) -> Config:
        from dtar.runs.requests import check_changes

        if not isinstance(settings, Mapping):
            raise InputError("Give the settings by key, as in {'links.capacity_gbps': 50}.")
        config = with_values(self._network.config, settings)
        check_changes(self._folder, config, "evaluate")
        return config

    @cached_property
    def _network(self) -> Network:
        # The stored baselines were trained under the last evaluation's keys.
        baselines = self._folder.evaluated_config.baselines
        return self._folder.network(self.config.model_copy(update={"baselines": baselines}))

    @cached_property
    def _maker(self) -> RouterMaker:
        return self._maker_for(self._network)


def _check_names(routers: Iterable[AnyRouter]) -> None:
    for router in routers:
        if isinstance(router, str):
            check_router_names([router], "router")


def _check_request(routers: object, count: Any, unit: str) -> None:
    if not isinstance(routers, Mapping):
        raise InputError("Give the routers by name, as in {'mine': MyRouter()}.")
    if not isinstance(count, Integral):
        raise InputError(f"The number of {unit}s is {count!r}, but it must be a whole number.")
    if not routers or count < 1:
        raise InputError(f"Give at least one router and one {unit}.")
    _check_names(routers.values())


def load_run(path: str | Path) -> Run:
    """Opens a run folder of this or any earlier release.

    Args:
        path: The folder, as `--out` named it.

    Returns:
        The run, whose tables are read when they are asked for.

    Raises:
        InputError: The folder holds no run, or one that cannot be read.
    """
    return Run(RunFolder.open(path))
