"""The tests that go past the paper, against the strongest routers that need no training."""

from dtar.catalogue.metrics import METRICS
from dtar.catalogue.routers import AGENT, BASELINES, FORECAST
from dtar.reproduce.cells import percent, points
from dtar.reproduce.claims import delivers_less
from dtar.reproduce.intervals import difference, relative_difference
from dtar.reproduce.plan import RIVAL
from dtar.reproduce.results import Results
from dtar.reproduce.verdicts import Finding, Verdict, at_least, at_most, below, finding, together

FRESH_MARGIN = 0.03
LATE_GAIN = 0.05
FRESH_GOAL = f"CV and peak load within {FRESH_MARGIN:.0%} of {RIVAL}, with no more hops"
LATE_GOAL = f"Late loads: a peak load {LATE_GAIN:.0%} below the best router's that knows no demand"
PEER_GOAL = f"A peak load below {FORECAST}'s, which has the same prices and forecast"


def judge_fresh(results: Results, variant: str, scenario: str) -> Finding:
    parts = []
    for metric, limit in (("cv", FRESH_MARGIN), ("peak_load", FRESH_MARGIN), ("hops", 0)):
        pair = (results.values(variant, router, scenario, metric) for router in (AGENT, RIVAL))
        gap = relative_difference(*pair)
        parts.append(finding(METRICS[metric].heading, str(percent(gap, "%")), at_most(gap, limit)))
    return together([*parts, *_lost_flows(results, variant, RIVAL, scenario)])


def judge_late(results: Results, variant: str, scenario: str) -> Finding:
    """It holds if the mean reaches the gain and the interval excludes zero."""
    best = best_untrained(results, variant, scenario)
    if best is None:
        return Finding("", Verdict.NOT_RUN)
    pair = (results.values(variant, router, scenario, "peak_load") for router in (AGENT, best))
    gap = relative_difference(*pair)
    verdict = below(gap, 0) if gap.mean <= -LATE_GAIN else at_most(gap, -LATE_GAIN)
    peak = finding("peak load", f"{percent(gap, '%')} against {best}", verdict)
    return together([peak, *_lost_flows(results, variant, best, scenario)])


def judge_against_peer(results: Results, variant: str, scenario: str) -> Finding:
    """Whether the learning adds anything to the inputs."""
    peak, hops = (
        relative_difference(
            *(results.values(variant, r, scenario, name) for r in (AGENT, FORECAST))
        )
        for name in ("peak_load", "hops")
    )
    measured = f"{percent(peak, '%')}; hops {percent(hops, '%')}"
    lower = finding("peak load", measured, below(peak, 0))
    return together([lower, *_lost_flows(results, variant, FORECAST, scenario)])


def best_untrained(results: Results, variant: str, scenario: str) -> str | None:
    """By peak load, among those that know nothing of the demand and deliver as much."""
    peaks = {
        router: results.values(variant, router, scenario, "peak_load").mean()
        for router in results.routers(variant)
        if router not in (AGENT, FORECAST, *BASELINES)
        and not delivers_less(results, variant, router, scenario)
    }
    return min(peaks, key=peaks.__getitem__, default=None)


def _lost_flows(results: Results, variant: str, rival: str, scenario: str) -> list[Finding]:
    """A lower load counts for nothing if it comes from dropping flows."""
    pair = (results.values(variant, router, scenario, "success_rate") for router in (AGENT, rival))
    gap = difference(*pair)
    return [finding("success", str(points(gap)), at_least(gap, 0))] if gap.mean < 0 else []
