"""A hand-written router that knows the demand model too."""

from dataclasses import dataclass

import numpy as np

from dtar.arrays import FloatArray
from dtar.config.sections.routers import RehearsalCostConfig, SummaryCostConfig
from dtar.envs.links.choices import Corridors
from dtar.envs.links.engine import LinkRouter, play
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.views import DemandView, ReportsAndDemand
from dtar.routers.links.summary_cost import SummaryCost


@dataclass(frozen=True)
class RehearsalCost:
    """Rehearses snapshots of other flows, and routes on the prices that it saw there."""

    settings: RehearsalCostConfig
    knows = ReportsAndDemand

    def choose(self, view: DemandView, flows: Arrivals, rng: np.random.Generator) -> Corridors:
        notes, own = view.notes, self.settings
        if "expected" not in notes:
            notes["expected"] = self._rehearse(view, None, own.rehearsals, rng)
        elif notes["reports"] != view.reports:
            # The satellites have moved, and a surge or a fault may have begun.
            notes["expected"] = self._rehearse(view, notes["expected"], 1, rng)
        notes["reports"] = view.reports
        return _Foreseeing(own, notes["expected"]).choose(view, flows, rng)

    def _rehearse(
        self, view: DemandView, before: FloatArray | None, times: int, rng: np.random.Generator
    ) -> FloatArray:
        """The load that each arc is expected to have, after more rehearsals than those `before`."""
        world = view.world
        expected_gbps: FloatArray = np.zeros(view.conditions.arcs)
        router: LinkRouter = SummaryCost(world.config.routers.summary_cost)
        if before is not None:
            expected_gbps, router = before.copy(), _Foreseeing(self.settings, before)
        for done in range(before is not None, (before is not None) + times):
            [outcome] = play(world, world.snapshots.draw(view.conditions, rng), router, rng).samples
            expected_gbps += (outcome.asked_gbps - expected_gbps) / (
                1 + self.settings.inertia * done
            )
            router = _Foreseeing(self.settings, expected_gbps)
        return expected_gbps


@dataclass(frozen=True)
class _Foreseeing:
    """Takes the cheapest summaries, of the reported loads and the expected ones together."""

    settings: RehearsalCostConfig
    expected_gbps: FloatArray
    knows = ReportsAndDemand

    def choose(self, view: DemandView, flows: Arrivals, rng: np.random.Generator) -> Corridors:
        own = self.settings
        weights = SummaryCostConfig(
            congestion_weight=own.congestion_weight,
            surcharge_ms=own.surcharge_ms,
            exponent=0.806,
            transit=0.05,
            length=-2.84,
            utilisation_ms=0,
            peak_ms=0,
            end_weight=1,
            end_congestion_weight=own.congestion_weight,
            temperature_ms=own.temperature_ms,
            heat=0.63,
            cooling=0,
            memory=0,
            gateway_weight=own.gateway_weight,
            switch_ms=own.switch_ms,
            gateway_temperature_ms=own.gateway_temperature_ms,
        )
        report = view.foreseen(self.expected_gbps, own.most_utilisation, own.memory)
        return SummaryCost(weights).choose(report, flows, rng)
