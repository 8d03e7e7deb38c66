"""Snapshots: the geometry, failures and flows of one step. No router or partition shapes them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pkgutil import resolve_name
from typing import Any

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS, scenario_number
from dtar.config.offered_load import flows_at, standard_offered_gbps
from dtar.envs.links.access import ACCESS_RULES, Access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import Arrivals, FlowTable, Totals
from dtar.envs.links.geometry import Geometry, geometry_at
from dtar.network.build import Network
from dtar.network.earth import zenith
from dtar.network.graph.adjacency import NONE, directed
from dtar.network.graph.satellite_paths import Paths, cheapest_satellite_paths
from dtar.seeds import Stream, generator

# Keeps the random numbers of snapshots apart from those of episodes.
LINK_LEVEL = 2_000
GOLDEN_SECTION = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Snapshot:
    """One step's conditions and flows, which are the same for every router."""

    conditions: Conditions
    flows: FlowTable
    access: Access
    is_alone: bool = False
    """No router need foresee other traffic than that which has been reported."""

    @property
    def flow_gbps(self) -> float:
        return self.flows.size_gbps

    @cached_property
    def routed(self) -> Arrivals:
        """The flows that need a link, in order of arrival."""
        (first, last), leg_ms, ground_use, _ = self.access
        everyone = Arrivals(first, last, leg_ms.T, ground_use.T, self.flow_gbps)
        return everyone.of(np.flatnonzero(everyone.source != everyone.destination))

    @property
    def source(self) -> IntArray:
        return self.routed.source

    @property
    def destination(self) -> IntArray:
        return self.routed.destination

    @property
    def ground_blocked(self) -> int:
        return int((self.access.satellites[0] == NONE).sum())

    @property
    def local(self) -> int:
        return len(self.flows.source) - self.ground_blocked - len(self.source)

    @property
    def satellites(self) -> int:
        return len(self.conditions.satellite_up)

    @property
    def routed_gbps(self) -> float:
        return len(self.source) * self.flow_gbps

    @cached_property
    def totals(self) -> Totals:
        ends = self.source, self.destination
        sent, received = (np.bincount(end, minlength=self.satellites) for end in ends)
        return Totals(sent, received, self.flow_gbps)

    @cached_property
    def shortest_paths(self) -> Paths:
        graph, delay_ms = self.conditions.graph, self.conditions.arc_delay_ms
        return cheapest_satellite_paths(graph, delay_ms, self.source, self.destination)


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
            links=self.links,
            capacity_gbps=self.config.links.capacity_gbps,
            ground_gbps=self.config.ground.capacity_gbps,
            geometry=geometry,
            working=geometry.usable,
            satellite_up=np.ones(satellites, dtype=bool),
            surge=np.ones(len(self.zenith)),
            mean_offered_gbps=offered_gbps,
            flows=flows_at(self.config, satellites, offered_gbps),
        )

    def draw(self, conditions: Conditions, rng: np.random.Generator) -> Snapshot:
        """Cuts the demand into equal flows by systematic sampling, and gives them access."""
        count = conditions.flows
        marks = (np.arange(count) + rng.random()) / count
        places, total = self.network.demand_model.sample(conditions.step, conditions.surge, marks)
        size = total / (self._day_totals.mean() or 1) * conditions.mean_offered_gbps / count
        places = places[:, rng.permutation(count)] if size else places[:, :0]
        flows = FlowTable(places[0].copy(), places[1].copy(), float(size))
        return Snapshot(
            conditions, flows, ACCESS_RULES[self.config.ground.access](conditions, flows)
        )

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
