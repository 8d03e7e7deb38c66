"""The tests that go past the paper, against the strongest routers that need no training."""

from dtar.catalogue.routers import AGENT, BASELINES, FORECAST
from dtar.reproduce.analysis.claims import (
    Finding,
    delivers_less,
    finding,
    in_words,
    points,
    together,
)
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.variants import DOMAIN_RIVAL
from dtar.results.metrics import METRICS
from dtar.results.statistics import Verdict, at_least, at_most, below

FRESH_MARGIN = 0.03
LATE_GAIN = 0.05
FRESH_GOAL = f"CV and peak load within {FRESH_MARGIN:.0%} of {DOMAIN_RIVAL}, with no more hops"
LATE_GOAL = f"Late loads: a peak load {LATE_GAIN:.0%} below the best router's that knows no demand"
PEER_GOAL = f"A peak load below {FORECAST}'s, which has the same prices and forecast"


def judge_fresh(results: Results, variant: str, scenario: str) -> Finding:
    parts = []
    for metric, limit in (("cv", FRESH_MARGIN), ("peak_load", FRESH_MARGIN), ("hops", 0)):
        gap = results.against(variant, DOMAIN_RIVAL, scenario, metric)
        parts.append(finding(METRICS[metric].heading, in_words(gap), at_most(gap, limit)))
    return together([*parts, *_lost_flows(results, variant, DOMAIN_RIVAL, scenario)])


def judge_late(results: Results, variant: str, scenario: str) -> Finding:
    """It holds if the mean reaches the gain and the interval excludes zero."""
    best = best_untrained(results, variant, scenario)
    if best is None:
        return Finding("", Verdict.NOT_RUN)
    gap = results.against(variant, best, scenario, "peak_load")
    verdict = below(gap, 0) if gap.mean <= -LATE_GAIN else at_most(gap, -LATE_GAIN)
    peak = finding("peak load", f"{in_words(gap)} against {best}", verdict)
    return together([peak, *_lost_flows(results, variant, best, scenario)])


def judge_against_peer(results: Results, variant: str, scenario: str) -> Finding:
    """Whether the learning adds anything to the inputs."""
    peak, hops = (results.against(variant, FORECAST, scenario, m) for m in ("peak_load", "hops"))
    lower = finding("peak load", f"{in_words(peak)}; hops {in_words(hops)}", below(peak, 0))
    return together([lower, *_lost_flows(results, variant, FORECAST, scenario)])


def best_untrained(results: Results, variant: str, scenario: str) -> str | None:
    """By peak load, among those that know nothing of the demand and deliver as much."""
    peaks = {
        router: results.of(variant, router, scenario, "peak_load").mean()
        for router in results.routers(variant)
        if router not in (AGENT, FORECAST, *BASELINES)
        and not delivers_less(results, variant, router, scenario)
    }
    return min(peaks, key=peaks.__getitem__, default=None)


def _lost_flows(results: Results, variant: str, rival: str, scenario: str) -> list[Finding]:
    """A lower load counts for nothing if it comes from dropping flows."""
    gap = results.success_gain(variant, rival, scenario)
    return [finding("success", points(gap), at_least(gap, 0))] if gap.mean < 0 else []
