"""Snapshots: the geometry, failures and flows of one step. No router or partition shapes them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pkgutil import resolve_name
from typing import Any

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS, scenario_number
from dtar.config.offered_load import flows_at, standard_offered_gbps
from dtar.envs.links.access import flows_that_fit, ground_room, nearest_access, shortest_access
from dtar.envs.links.geometry import Geometry, geometry_at
from dtar.network.build import Network
from dtar.network.earth import zenith
from dtar.network.graph.adjacency import NONE, Adjacency, directed
from dtar.network.graph.satellite_paths import Paths, cheapest_satellite_paths
from dtar.seeds import Stream, generator

# Keeps the random numbers of snapshots apart from those of episodes.
LINK_LEVEL = 2_000
GOLDEN_SECTION = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Conditions:
    """All of a snapshot but its flows."""

    step: int
    graph: Adjacency
    """The satellites, with an arc for each direction of each link."""
    capacity_gbps: float
    geometry: Geometry
    working: BoolArray
    """Of each link."""
    satellite_up: BoolArray
    surge: FloatArray
    """The factor on the demand from or to each place."""
    mean_offered_gbps: float
    """Over a normal day."""
    flows: int

    @cached_property
    def arc_delay_ms(self) -> FloatArray:
        """Infinite where the link is down."""
        return np.where(self.working, self.geometry.delay_ms, np.inf).repeat(2)


@dataclass(frozen=True)
class Snapshot:
    """One step's conditions and flows, which are the same for every router."""

    conditions: Conditions
    flow_gbps: float
    ground_blocked: int
    local: int
    """Numbers of flows."""
    source: IntArray
    destination: IntArray
    """The satellites of each routed flow, in order of arrival."""

    @property
    def satellites(self) -> int:
        return len(self.conditions.satellite_up)

    @property
    def routed_gbps(self) -> float:
        return len(self.source) * self.flow_gbps

    @cached_property
    def shortest_paths(self) -> Paths:
        graph, delay_ms = self.conditions.graph, self.conditions.arc_delay_ms
        return cheapest_satellite_paths(graph, delay_ms, self.source, self.destination)

    def between_reports(self, reports: int) -> list[slice]:
        """The routed flows from each report to the next, where there are any."""
        bounds = np.unique(np.arange(reports + 1) * len(self.source) // reports).tolist()
        return list(map(slice, bounds, bounds[1:]))


class Snapshots:
    """Draws the snapshots of a network."""

    def __init__(self, network: Network) -> None:
        self.network, self.config = network, network.config
        self.links = network.constellation.links
        self.graph = directed(network.constellation.satellites, self.links)
        self.zenith = zenith(network.senders.latitude_deg, network.senders.longitude_deg)
        self._geometries: dict[int, Geometry] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # What the network has computed is large, and what is needed of it is quickly made again.
        return Snapshots, (replace(self.network),)

    @cached_property
    def offered_gbps(self) -> float:
        """The day's mean total demand."""
        offered = self.config.traffic.offered_gbps
        if offered == "file":
            return float(self._day_totals.mean())
        return offered or standard_offered_gbps(self.config, len(self.graph.neighbour))

    def numbered(
        self, stream: Stream, scenario: str, number: int, offered_gbps: float | None = None
    ) -> Snapshot:
        """The same snapshot whenever it is asked for. `offered_gbps` replaces the configured."""
        rng = self._generator(stream, scenario, number)
        order = self._step_order
        # Other streams than evaluation's start halfway through the order, and so meet other steps.
        step = order[(number + (stream != Stream.EVALUATION) * (len(order) // 2)) % len(order)]
        return self.draw(self.conditions(step, scenario, rng, offered_gbps), rng)

    def conditions_in(self, step: int, scenario: str) -> Conditions:
        """Those of the first evaluation snapshot in that step."""
        order = self._step_order
        number = order.index(step) if step in order else len(order) + step
        return self.conditions(step, scenario, self._generator(Stream.EVALUATION, scenario, number))

    def random_step(self, rng: np.random.Generator) -> int:
        return int(rng.choice(self._step_order))

    def conditions(
        self, step: int, scenario: str, rng: np.random.Generator, offered_gbps: float | None = None
    ) -> Conditions:
        if step not in self._geometries:
            seconds = step * self.config.routing.step_seconds
            self._geometries[step] = geometry_at(self.network, seconds, self.zenith)
        normal = self.normal_conditions(step, self._geometries[step], offered_gbps)
        return resolve_name(SCENARIOS[scenario].link_maker)(normal, self, rng)

    def normal_conditions(
        self, step: int, geometry: Geometry, offered_gbps: float | None = None
    ) -> Conditions:
        satellites = len(self.graph.neighbour)
        offered_gbps = self.offered_gbps if offered_gbps is None else offered_gbps
        return Conditions(
            step=step,
            graph=self.graph,
            capacity_gbps=self.config.links.capacity_gbps,
            geometry=geometry,
            working=geometry.usable,
            satellite_up=np.ones(satellites, dtype=bool),
            surge=np.ones(len(self.zenith)),
            mean_offered_gbps=offered_gbps,
            flows=flows_at(self.config, satellites, offered_gbps),
        )

    def draw(self, conditions: Conditions, rng: np.random.Generator) -> Snapshot:
        """Cuts the demand into equal flows by systematic sampling, and gives them access."""
        flows, ground = conditions.flows, self.config.ground
        marks = (np.arange(flows) + rng.random()) / flows
        places, total = self.network.demand_model.sample(conditions.step, conditions.surge, marks)
        size = total / (self._day_totals.mean() or 1) * conditions.mean_offered_gbps / flows
        if not size:
            return Snapshot(conditions, 0.0, 0, 0, *np.empty((2, 0), np.int64))
        places = np.ascontiguousarray(places[:, rng.permutation(flows)])
        legs = conditions.geometry.legs
        room = ground_room(conditions.satellite_up, flows_that_fit(ground.capacity_gbps, size))
        if ground.access == "nearest":
            first, last = nearest_access(legs, places, room, self.links[conditions.working])
        else:
            first, last = shortest_access(legs, places, room, self.graph, conditions.arc_delay_ms)
        blocked, routed = int((first == NONE).sum()), first != last
        local = flows - blocked - int(routed.sum())
        return Snapshot(conditions, float(size), blocked, local, first[routed], last[routed])

    def _generator(self, stream: Stream, scenario: str, number: int) -> np.random.Generator:
        return generator(self.config.seed, stream, *snapshot_key(scenario, number))

    @cached_property
    def _day_totals(self) -> FloatArray:
        return self.network.demand_model.totals(self.config.routing.steps)

    @cached_property
    def _step_order(self) -> list[int]:
        """The steps with demand, each once, so that any first few are spread evenly."""
        steps = np.flatnonzero(self._day_totals) if self._day_totals.any() else np.zeros(1, int)
        strides = count(round(len(steps) * GOLDEN_SECTION))
        stride = next(stride for stride in strides if math.gcd(stride, len(steps)) == 1)
        return steps[np.arange(len(steps)) * stride % len(steps)].tolist()


def snapshot_key(scenario: str, number: int) -> tuple[int, int, int]:
    return LINK_LEVEL, scenario_number(scenario), number
