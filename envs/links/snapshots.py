"""Snapshots: the geometry, failures and flows of one step. No router or partition shapes them."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import count
from pkgutil import resolve_name
from typing import Any

import numpy as np

from dtar.arrays import FloatArray
from dtar.catalogue.scenarios import SCENARIOS, scenario_number
from dtar.envs.links.access import FIXED_ACCESS
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.geometry import Geometry, geometry_at
from dtar.envs.links.snapshot import Snapshot
from dtar.network.build import Network
from dtar.network.earth import zenith
from dtar.network.graph.adjacency import directed
from dtar.network.outage import Outage
from dtar.seeds import Stream, generator

# Keeps the random numbers of snapshots apart from those of episodes.
LINK_LEVEL = 2_000
# Geometries are kept for their next use until they hold this many ground legs.
MOST_KEPT_LEGS = 10_000_000
GOLDEN_SECTION = (5**0.5 - 1) / 2


class Snapshots:
    """Draws the snapshots of a network."""

    def __init__(self, network: Network) -> None:
        self.network, self.config = network, network.config
        self.links = network.constellation.links
        self.graph = directed(network.constellation.satellites, self.links)
        self.zenith = zenith(network.cities.latitude_deg, network.cities.longitude_deg)
        self.outage, self._scale = network.outage, network.load_scale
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
        return offered or self.standard_gbps

    @property
    def standard_gbps(self) -> float:
        return self._scale.standard_gbps(self.config, len(self.graph.neighbour))

    def flows_at(self, offered_gbps: float) -> int:
        """Of a snapshot. A file's day can be far from even, so its busiest step sizes the flows."""
        totals, is_given = self._day_totals, self.network.demand and not self.network.literal
        busiest = totals.max() / totals.mean() if is_given and totals.any() else 1
        return self._scale.flows(self.config, len(self.graph.neighbour), busiest * offered_gbps)

    def without(self, more: Outage) -> "Snapshots":
        """The same snapshots, with `more` down."""
        other = object.__new__(Snapshots)
        vars(other).update(vars(self), outage=Outage(*map(np.logical_or, self.outage, more)))
        return other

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
            if sum(len(kept.legs.satellite) for kept in self._geometries.values()) > MOST_KEPT_LEGS:
                self._geometries.clear()
            seconds = step * self.config.routing.step_seconds
            self._geometries[step] = geometry_at(self.network, seconds, self.zenith)
        normal = self.normal_conditions(step, self._geometries[step], offered_gbps)
        return resolve_name(SCENARIOS[scenario].link_maker)(normal, self, rng)

    def normal_conditions(
        self, step: int, geometry: Geometry, offered_gbps: float | None = None
    ) -> Conditions:
        ground, down = self.config.ground, self.outage
        offered_gbps = self.offered_gbps if offered_gbps is None else offered_gbps
        return Conditions(
            step=step,
            graph=self.graph,
            links=self.links,
            capacity_gbps=self.config.links.capacity_gbps,
            ground_gbps=ground.capacity_gbps,
            feeder_gbps=(ground.feeder_gbps or ground.capacity_gbps) * bool(self.network.gateways),
            gateway_gbps=np.where(down.gateways, 0.0, self.network.gateway_capacities_gbps),
            geometry=geometry,
            working=geometry.usable & ~down.links & ~down.satellites[self.links].any(axis=1),
            satellite_up=~down.satellites,
            surge=np.ones(len(self.zenith)),
            mean_offered_gbps=offered_gbps,
            flows=self.flows_at(offered_gbps),
        )

    def draw(self, conditions: Conditions, rng: np.random.Generator) -> Snapshot:
        """Cuts the demand into equal flows by systematic sampling, and gives them access."""
        count = conditions.flows
        marks = (np.arange(count) + rng.random()) / count
        places, total = self.network.demand_model.sample(conditions.step, conditions.surge, marks)
        size = total / (self._day_totals.mean() or 1) * conditions.mean_offered_gbps / count
        places = places[:, rng.permutation(count)] if size else places[:, :0]
        flows = FlowTable(places[0].copy(), places[1].copy(), float(size))
        rule = FIXED_ACCESS.get(self.config.ground.access)
        return Snapshot(conditions, flows, rule(conditions, flows) if rule else None)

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
