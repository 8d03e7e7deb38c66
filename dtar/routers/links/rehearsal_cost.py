"""A hand-written router that knows the demand model too."""

from dataclasses import dataclass

import numpy as np

from dtar.arrays import FloatArray
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.simulator import Report
from dtar.envs.links.snapshots import Conditions, Snapshot
from dtar.routers.links.summary_cost import SummaryCost
from dtar.routers.protocol import Router
from dtar.routers.two_steps import TwoSteps


@dataclass(frozen=True)
class RehearsalCost:
    """Rehearses the snapshot on other flows, and routes on the prices that it saw there.

    `benchmarks/rival_search.py` chose the defaults on validation snapshots.
    """

    rehearsals: int = 6
    congestion_weight: float = 0.617
    temperature_ms: float = 17.1
    surcharge_ms: float = 9.0
    memory: float = 1.27
    """Rehearsal n, from 0, moves the expected loads 1 / (1 + this × n) of the way to its own."""
    most_utilisation: float = 1.43
    """An expected load counts only up to this share of a link, since the rest would be lost."""

    def play_through(
        self, steps: TwoSteps, snapshot: Snapshot, rng: np.random.Generator
    ) -> Outcome:
        expected_gbps = self.rehearse(steps, snapshot.conditions, rng)
        return self._play(steps, snapshot, expected_gbps, rng)

    def rehearse(
        self, steps: TwoSteps, conditions: Conditions, rng: np.random.Generator
    ) -> FloatArray:
        """The load that each arc is expected to end with. No real flow is known here."""
        expected_gbps = np.zeros(len(conditions.arc_delay_ms))
        for done in range(self.rehearsals):
            other = steps.snapshots.draw(conditions, rng)
            if done:
                outcome = self._play(steps, other, expected_gbps, rng)
            else:
                outcome = steps.play(other, "summary-cost", SummaryCost(), rng)
            asked_gbps = outcome.asked_gbps(other.flow_gbps)
            expected_gbps += (asked_gbps - expected_gbps) / (1 + self.memory * done)
        return expected_gbps

    def _play(
        self,
        steps: TwoSteps,
        snapshot: Snapshot,
        expected_gbps: FloatArray,
        rng: np.random.Generator,
    ) -> Outcome:
        def foreseen(report: Report) -> Report:
            loads_gbps = report.loads_gbps + (1 - report.placed) * expected_gbps
            most_gbps = self.most_utilisation * snapshot.conditions.capacity_gbps
            return report._replace(loads_gbps=np.minimum(loads_gbps, most_gbps))

        return steps.play(snapshot, "rehearsal-cost", self._chooser(), rng, foreseen)

    def _chooser(self) -> Router:
        return SummaryCost(
            congestion_weight=self.congestion_weight,
            surcharge_ms=self.surcharge_ms,
            utilisation_ms=0,
            peak_ms=0,
            end_weight=1,
            end_congestion_weight=self.congestion_weight,
            temperature_ms=self.temperature_ms,
            cooling=0,
        )
