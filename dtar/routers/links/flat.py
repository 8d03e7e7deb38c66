"""The routers that have no domains."""

from dataclasses import dataclass

import numpy as np

from dtar.arrays import FloatArray
from dtar.config.sections.routers import FlatProbingConfig, FlatReportedConfig
from dtar.envs.links.choices import Anywhere, OwnPrices
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.prices import CONGESTION_MS
from dtar.envs.links.views import ArcReports, Delays, LinkView
from dtar.network.graph.adjacency import NONE

# Flows share this many draws of the noise for each report, so that memory does not grow.
NOISE_DRAWS = 64
Settings = FlatReportedConfig | FlatProbingConfig


class Flat:
    """The shortest delay over the working links, and the ground links that have room."""

    knows = Delays

    def choose(self, view: LinkView, flows: Arrivals, rng: np.random.Generator) -> OwnPrices:
        variants = np.zeros((len(flows.source), 1), np.int64)
        return OwnPrices(view.delay_ms[None], variants, prices_ground=False)


class FlatLive:
    """The cheapest path at live prices: the second step, with the whole network as one domain."""

    knows = Delays

    def choose(self, view: LinkView, flows: Arrivals, rng: np.random.Generator) -> Anywhere:
        return Anywhere()


@dataclass(frozen=True)
class FlatReported:
    """The cheapest path on every link's reported load, with a surcharge and noise.

    Like a domain router it is told the total traffic, here of each satellite.
    """

    settings: FlatReportedConfig
    knows = ArcReports

    def choose(self, view: LinkView, flows: Arrivals, rng: np.random.Generator) -> OwnPrices:
        return _noisy_paths(self.settings, 1, view, flows, rng)


@dataclass(frozen=True)
class FlatProbing:
    """Several of `FlatReported`'s paths, each under other noise, for the engine to probe."""

    settings: FlatProbingConfig
    knows = ArcReports

    def choose(self, view: LinkView, flows: Arrivals, rng: np.random.Generator) -> OwnPrices:
        return _noisy_paths(self.settings, self.settings.paths, view, flows, rng)


def _noisy_paths(
    settings: Settings,
    each: int,
    view: LinkView,
    flows: Arrivals,
    rng: np.random.Generator,
) -> OwnPrices:
    assert view.report is not None
    shape, notes = (NOISE_DRAWS, len(view.delay_ms)), view.notes
    if notes.get("report") != view.report.number:
        noise = rng.lognormal(0, settings.noise, shape), rng.exponential(settings.noise_ms, shape)
        notes |= {"report": view.report.number, "noise": noise}
    factor, term_ms = notes["noise"]
    noisy_ms = _foreseen_prices_ms(settings, view) * factor
    noisy_ms += term_ms
    first_draw = rng.integers(NOISE_DRAWS, size=len(flows.source))
    return OwnPrices(noisy_ms, (first_draw[:, None] + np.arange(each)) % NOISE_DRAWS)


def _foreseen_prices_ms(settings: Settings, view: LinkView) -> FloatArray:
    assert view.report is not None
    report, graph, delay_ms = view.report, view.graph, view.delay_ms
    loads_gbps, staleness, totals = (
        report.blend_gbps(settings.memory),
        report.staleness,
        report.totals,
    )
    traffic = (totals.sent + totals.received) * totals.flow_gbps / view.capacity_gbps
    linked = graph.neighbour != NONE
    for _ in range(settings.spread):
        around = (traffic[graph.neighbour] * linked).sum(axis=1) / np.maximum(linked.sum(1), 1)
        traffic = (traffic + 2 * around) / 3
    pressure = np.zeros(len(delay_ms))
    pressure[graph.edge[linked]] = (traffic[:, None] + traffic[graph.neighbour])[linked] / 2
    works = np.isfinite(delay_ms)
    usual_ms = delay_ms[works].mean() if works.any() else 1
    pressure[works] *= np.clip(delay_ms[works] / usual_ms, 0.5, 2) ** settings.length
    # A snapshot's loads have yet to grow, and a window's stay about as they were.
    reported = 1 if report.is_of_a_window else 1 - staleness or 1
    utilisation = loads_gbps / view.capacity_gbps / reported**settings.projection
    return (
        delay_ms
        + settings.congestion_weight * CONGESTION_MS * utilisation**settings.exponent
        + settings.surcharge_ms * staleness * pressure
    )
