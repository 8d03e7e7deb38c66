"""Draws the geometry, failures and flows of an episode. No router or partition shapes them."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import count
from pkgutil import resolve_name
from typing import Any

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS, scenario_number
from dtar.config.sections.links import LinksConfig
from dtar.envs.links.access import snapshot_access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.episode import Episode
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.geometry import Geometry, KeptGeometries
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.timetable import Timetable, flow_times
from dtar.envs.links.window import Window
from dtar.network.build import Network
from dtar.network.earth import zenith
from dtar.network.graph.adjacency import directed
from dtar.network.outage import Outage
from dtar.seeds import Stream, generator

# Keeps the random numbers of snapshots apart from those of episodes.
LINK_LEVEL = 2_000
GOLDEN_SECTION = (5**0.5 - 1) / 2


class Snapshots:
    """Draws the snapshots or the windows of a network."""

    def __init__(self, network: Network) -> None:
        self.network, self.config = network, network.config
        self.links = network.constellation.links
        self.graph = directed(network.constellation.satellites, self.links)
        self.zenith = zenith(network.cities.latitude_deg, network.cities.longitude_deg)
        self.outage, self._scale = network.outage, network.load_scale
        self._geometry = KeptGeometries(network, self.zenith)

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
    ) -> Episode:
        """The same episode whenever it is asked for. `offered_gbps` replaces the configured."""
        rng = self._generator(stream, scenario, number)
        order = self._step_order
        # Other streams than evaluation's start halfway through the order, and so meet other steps.
        step = order[(number + (stream != Stream.EVALUATION) * (len(order) // 2)) % len(order)]
        return self.episode(self.struck(step, scenario, rng, offered_gbps), rng, self.config.links)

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
        return self.moved(self.struck(step, scenario, rng, offered_gbps), 0)

    def struck(
        self, step: int, scenario: str, rng: np.random.Generator, offered_gbps: float | None = None
    ) -> Conditions:
        """What the scenario does in that step, before geometry takes any link down."""
        seconds = step * self.config.routing.step_seconds
        normal = self.intact(step, seconds, self._geometry(seconds), offered_gbps)
        return resolve_name(SCENARIOS[scenario].link_maker)(normal, self, rng)

    def moved(self, struck: Conditions, later_s: float) -> Conditions:
        seconds = struck.seconds + later_s
        geometry = self._geometry(seconds)
        working = struck.working & geometry.usable
        return replace(struck, seconds=seconds, geometry=geometry, working=working)

    def intact(
        self, step: int, seconds: float, geometry: Geometry, offered_gbps: float | None = None
    ) -> Conditions:
        """Only the outage is down."""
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
            working=~down.links & ~down.satellites[self.links].any(axis=1),
            satellite_up=~down.satellites,
            surge=np.ones(len(self.zenith)),
            mean_offered_gbps=offered_gbps,
            flows=self.flows_at(offered_gbps),
            seconds=seconds,
        )

    def episode(self, struck: Conditions, rng: np.random.Generator, rules: LinksConfig) -> Episode:
        if rules.window_seconds:
            return self._window(struck, rng, rules)
        return self.draw(self.moved(struck, 0), rng)

    def draw(self, conditions: Conditions, rng: np.random.Generator) -> Snapshot:
        """Cuts the demand into equal flows, and gives them access."""
        sites, total_gbps = self._sites(conditions, conditions.flows, rng)
        flows = FlowTable(sites[0].copy(), sites[1].copy(), total_gbps / conditions.flows)
        rule = self.config.ground.access
        access = None if rule == "joint" else snapshot_access(rule, conditions, flows)
        return Snapshot(conditions, flows, access)

    def _window(self, struck: Conditions, rng: np.random.Generator, rules: LinksConfig) -> Window:
        """The scenario begins at time 0. A surge raises the rate of arrivals, and not the size."""
        calm = self.intact(struck.step, struck.seconds, struck.geometry, struck.mean_offered_gbps)
        calm_gbps = struck_gbps = self._in_gbps(self._day_totals[calm.step], calm)
        if is_surging := not np.array_equal(calm.surge, struck.surge):
            struck_gbps = self._sites(struck, 0, rng)[1]
        alive = struck.flows * bool(calm_gbps)
        start_s, end_s = flow_times(rules, alive, struck_gbps / (calm_gbps or 1), rng)
        early = int((start_s < 0).sum()) if rules.warm_up_seconds else alive
        parts = (
            [(calm, early), (struck, len(start_s) - early)]
            if is_surging
            else [(calm, len(start_s))]
        )
        source, destination = np.hstack([self._sites(*part, rng)[0] for part in parts])
        times = Timetable.of(rules, rng)
        return Window(
            ticks=tuple(self.moved(calm if at < 0 else struck, at) for at in times.tick_s.tolist()),
            flows=FlowTable(source.copy(), destination.copy(), calm_gbps / struck.flows),
            start_s=start_s,
            end_s=end_s,
            length_s=float(rules.window_seconds),
            flow_seconds=rules.flow_seconds,
            access=self.config.ground.access,
            **times._asdict(),
        )

    def _sites(
        self, conditions: Conditions, count: int, rng: np.random.Generator
    ) -> tuple[IntArray, float]:
        """Of `count` flows, by systematic sampling, and the step's whole demand in Gbit/s."""
        marks = (np.arange(count) + rng.random()) / max(count, 1)
        sites, total = self.network.demand_model.sample(conditions.step, conditions.surge, marks)
        total_gbps = self._in_gbps(total, conditions)
        return sites[:, rng.permutation(count)] if total_gbps else sites[:, :0], total_gbps

    def _in_gbps(self, total: float, conditions: Conditions) -> float:
        return float(total / (self._day_totals.mean() or 1) * conditions.mean_offered_gbps)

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
