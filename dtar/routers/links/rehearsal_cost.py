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
    """Rehearses the snapshot on other flows, and routes on the prices that it saw there."""

    settings: RehearsalCostConfig
    knows = ReportsAndDemand

    def choose(self, view: DemandView, flows: Arrivals, rng: np.random.Generator) -> Corridors:
        if "rehearsed" not in view.notes:
            view.notes["rehearsed"] = _Foreseeing(self.settings, self.rehearse(view, rng))
        return view.notes["rehearsed"].choose(view, flows, rng)

    def rehearse(self, view: DemandView, rng: np.random.Generator) -> FloatArray:
        """The load that each arc is expected to end with."""
        world, expected_gbps = view.world, np.zeros(view.conditions.arcs)
        router: LinkRouter = SummaryCost(world.config.routers.summary_cost)
        for done in range(self.settings.rehearsals):
            other = world.snapshots.draw(view.conditions, rng)
            asked_gbps = play(world, other, router, rng).asked_gbps
            expected_gbps += (asked_gbps - expected_gbps) / (1 + self.settings.memory * done)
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
        )
        report = view.foreseen(self.expected_gbps, own.most_utilisation)
        return SummaryCost(weights).choose(report, flows, rng)
