"""The hand-written router that knows exactly what the link-level agent knows."""

from dataclasses import dataclass

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.routers import SummaryCostConfig
from dtar.envs.links.choices import Corridors
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.gateway_choice import gateway_costs_ms, gateway_options, with_gateways
from dtar.envs.links.summaries import (
    COSTS,
    ArcFeature,
    DomainFeature,
    DomainReport,
    NetworkFeature,
    Summaries,
)
from dtar.envs.links.walk import LoopFreeWalk
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.completions import completions
from dtar.routers.links.on_summaries import SummaryRouter

LEAST = 1e-6


@dataclass(frozen=True)
class SummaryCost(SummaryRouter):
    """The cheapest domains, with a surcharge for traffic that is not yet reported, and noise."""

    settings: SummaryCostConfig

    def choose(self, view: DomainReport, flows: Arrivals, rng: np.random.Generator) -> Corridors:
        return super().choose(view.remembering(self.settings.memory), flows, rng)

    def with_gateways(
        self, view: DomainReport, flows: Arrivals, rng: np.random.Generator
    ) -> Arrivals:
        if (flows.free_end == NONE).all():
            return flows
        own, options = self.settings, gateway_options(view, flows)
        costs_ms = gateway_costs_ms(view, options, own.gateway_weight, own.switch_ms)
        temperature_ms = own.gateway_temperature_ms * min(view.network[NetworkFeature.LOAD], 1)
        temperature_ms *= view.network[NetworkFeature.UNREPORTED] > 0
        costs_ms[options.allowed] -= temperature_ms * rng.gumbel(size=options.allowed.sum())
        return with_gateways(view, flows, options, costs_ms.argmin(axis=1))

    def route_on(self, summaries: Summaries, rng: np.random.Generator) -> IntArray:
        own = self.settings
        unreported, load = summaries.network.T.astype(float)
        # With nothing unreported there is no herd to break up, and nothing to foresee.
        unknown = (unreported * load > 0) * unreported**own.cooling * np.minimum(load, 1)
        traffic = summaries.domains[..., [DomainFeature.SENT, DomainFeature.RECEIVED]].sum(axis=2)
        traffic /= np.maximum(traffic.max(axis=1, keepdims=True), LEAST)
        busy = sum(
            traffic[summaries.report, end] for end in (summaries.source, summaries.destination)
        )
        temperature_ms = own.temperature_ms * unknown[summaries.report] * busy**own.heat
        end_weight = 1 + (own.end_weight - 1) * (unknown > 0)[summaries.report, None, None]
        idle_ms, congestion_ms = np.moveaxis(summaries.ends, -1, 0)
        ends_ms = end_weight * idle_ms + own.end_congestion_weight * congestion_ms
        cost_ms, arcs, walk = (
            self._costs_ms(summaries),
            summaries.graph.arcs,
            LoopFreeWalk(summaries),
        )
        while len(rows := walk.moving):
            found = completions(arcs, cost_ms, ends_ms[rows, 1], walk.decisions())
            flow = rows[found.row]
            total_ms = found.cost + (walk.hops[flow] == 0) * ends_ms[flow, 0, found.column]
            total_ms -= temperature_ms[flow] * rng.gumbel(size=len(flow))
            by_column = np.full((len(rows), arcs.edge.shape[1]), np.inf)
            by_column[found.row, found.column] = total_ms
            walk.move(arcs.neighbour[walk.current[rows], by_column.argmin(axis=1)])
        return walk.paths

    def _costs_ms(self, summaries: Summaries) -> FloatArray:
        """(reports, arcs)."""
        own = self.settings
        arcs, domains, (tail, head) = summaries.arcs, summaries.domains, summaries.graph.arc_index
        links = arcs[..., ArcFeature.LINKS]
        sent, received = domains[..., DomainFeature.SENT], domains[..., DomainFeature.RECEIVED]
        # A domain's traffic shares the links that leave it.
        leaving = summaries.graph.arcs.edge
        exits = np.maximum((links[:, leaving] * (leaving != NONE)).sum(axis=2), 1)
        outward = ((1 - own.transit) * sent + own.transit * received) / exits
        inward = ((1 - own.transit) * received + own.transit * sent) / exits
        idle_ms = np.maximum(arcs[..., ArcFeature.IDLE_MS], LEAST)
        length = np.clip(idle_ms / idle_ms.mean(axis=1, keepdims=True), 0.5, 2)
        pressure = 2 * (outward[:, tail] + inward[:, head])
        peak = domains[..., DomainFeature.PEAK_UTILISATION]
        foreseen_ms = (
            own.surcharge_ms * pressure**own.exponent * length**own.length
            + own.utilisation_ms * arcs[..., ArcFeature.UTILISATION]
            + own.peak_ms * (peak[:, tail] + peak[:, head]) / 2
        )
        cost_ms = arcs[..., COSTS] @ [1, own.congestion_weight]
        cost_ms += summaries.network[:, NetworkFeature.UNREPORTED, None] * foreseen_ms
        return np.where(links > 0, cost_ms, np.inf)
