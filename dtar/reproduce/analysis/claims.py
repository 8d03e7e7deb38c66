"""The claims of the paper's section IV, each as a test on the results."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from dtar.catalogue.routers import AGENT
from dtar.catalogue.scenarios import LINK_EPISODES, SCENARIOS
from dtar.reproduce.analysis import convergence
from dtar.reproduce.analysis.convergence import converged_at, described, final_rewards, spread
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.variants import FULL
from dtar.results.metrics import CV, METRICS, SUCCESS
from dtar.results.statistics import (
    Estimate,
    Verdict,
    above,
    at_least,
    at_most,
    below,
    estimate,
    paired_difference,
    relation_of,
    weakest,
)
from dtar.results.table import Number
from dtar.study.comparison import Entry

# The paper does not say whether its Dijkstra is told of faults, so both stand for it.
PAPER_BASELINES = ("dijkstra", "dijkstra-static", "elb", "qrlsn", "cdpar")
SUCCESS_GAINS = {"dijkstra": 9.25, "dijkstra-static": 9.25, "cdpar": 8.89, "cdpar-masked": 8.89}
POOR_SUCCESS = 0.8
CONVERGED_BY = 1_500_000
# The paper puts no figure on "comparably".
COMPARABLE = 0.1
# Dropping flows lowers load and delay, so a router that delivers this much less ranks behind.
SUCCESS_SLACK = 0.01


class Finding(NamedTuple):
    measured: str
    verdict: Verdict


def finding(label: str, text: object, verdict: Verdict) -> Finding:
    return Finding(f"{label} {verdict if verdict == Verdict.NOT_RUN else text}", verdict)


def together(findings: Iterable[Finding]) -> Finding:
    texts, verdicts = zip(*findings, strict=True)
    return Finding("; ".join(filter(None, texts)), weakest(verdicts))


def in_words(gap: Estimate) -> str:
    """A relative difference."""
    is_slight = relation_of(gap).startswith("slightly")
    return f"{Number.change(gap, '%')}{' (significant but under 1%)' if is_slight else ''}"


def points(gap: Estimate) -> Number:
    return Number.difference(SUCCESS, gap, " points")


def delivers_less(results: Results, variant: str, router: str, scenario: str) -> bool:
    """Than the variant's agent."""
    return results.success_gain(variant, router, scenario).mean > SUCCESS_SLACK


def judge_claims(results: Results, variant: str) -> dict[str, Finding]:
    """`variant`'s agent stands for DTAR, against the baselines on its own partition."""
    judge = _Judge(results, variant)
    return dict([*judge.comparisons(), *judge.faults(), *judge.ablations(), *judge.training()])


@dataclass(frozen=True)
class _Judge:
    results: Results
    variant: str

    def comparisons(self) -> Iterator[tuple[str, Finding]]:
        for metric, word in (("cv", "CV"), ("delay_ms", "delay"), ("loss_rate", "loss")):
            for scenario in SCENARIOS:
                yield f"DTAR has the lowest {word} ({scenario})", self._lowest(metric, scenario)
        for router in ("elb", "qrlsn"):
            gap = self.results.against(self.variant, "dijkstra", "normal", "cv", router)
            claim = f"{router.upper()} has a higher CV than Dijkstra (normal)"
            yield claim, finding("CV", in_words(gap), above(gap, 0))
        gap = self.results.against(self.variant, "dijkstra", "surge", "cv", "cdpar")
        near = weakest([at_least(gap, -COMPARABLE), at_most(gap, COMPARABLE)])
        claim = f"CDPAR's CV is like Dijkstra's, taken as within {COMPARABLE:.0%} (surge)"
        yield claim, finding("CV", in_words(gap), near)

    def faults(self) -> Iterator[tuple[str, Finding]]:
        for router, claimed in SUCCESS_GAINS.items():
            claim = f"DTAR delivers at least {claimed} points more than {router} (fault)"
            yield claim, self._delivers_more(router, claimed / 100)
        gain = self.results.success_gain(self.variant, "dijkstra", "fault")
        claim = "With its masks, DTAR loses no flow that a working path could carry (fault)"
        yield claim, finding("against dijkstra", points(gain), at_least(gain, 0))
        for router in ("elb", "qrlsn"):
            success = estimate(self._of(router, "fault", "success_rate"))
            text = Number.of(SUCCESS, success, "%")
            claim = f"{router.upper()} delivers less than {POOR_SUCCESS:.0%} (fault)"
            yield claim, finding("success", text, below(success, POOR_SUCCESS))

    def ablations(self) -> Iterator[tuple[str, Finding]]:
        whole, mlp, uniform = self.variant, self._ablated("mlp"), self._ablated("uniform")
        yield (
            "An MLP for the GAT raises CV in every scenario",
            together(self._raises(name, mlp, whole, name, "cv") for name in SCENARIOS),
        )
        yield (
            "Uniform blocks raise CV in every scenario (CVs of different graphs)",
            together(self._raises(name, uniform, whole, name, "cv") for name in SCENARIOS),
        )
        star, star_uniform = self._ablated("star"), self._ablated("star-uniform")
        for pattern, blocks, found in (
            ("as configured", uniform, whole),
            ("star", star_uniform, star),
        ):
            claim = f"Uniform blocks raise the peak load on satellite links ({pattern})"
            yield claim, self._raises("peak", blocks, found, LINK_EPISODES, "link_peak_load")
        yield (
            "Under faults, uniform blocks raise CV, and more than the MLP does",
            together(
                self._raises(f"against {label}", uniform, other, "fault", "cv")
                for label, other in (("DTAR", whole), ("the MLP", mlp))
            ),
        )
        yield "The MLP raises CV most under a surge", self._mlp_costs_most_in_surge(mlp)

    def training(self) -> Iterator[tuple[str, Finding]]:
        results, variant = self.results, self.variant
        steps = {name: converged_at(results, variant, name) for name in (AGENT, "cdpar", "qrlsn")}
        if convergence.LATEST * results.steps(variant) < CONVERGED_BY:
            in_time = Finding("the budget is too short to tell", Verdict.NOT_APPLICABLE)
        else:
            verdict = at_most(spread(steps[AGENT]), CONVERGED_BY)
            in_time = finding("at step", described(steps[AGENT]), verdict)
        yield f"DTAR converges within {CONVERGED_BY:,} steps", in_time
        yield "DTAR converges first, then CDPAR, then QRLSN", self._converge_in_order(steps)
        yield "DTAR ends with the highest reward", self._highest_reward()

    def _of(self, router: str, scenario: str, metric: str) -> pd.Series:
        return self.results.of(self.variant, router, scenario, metric)

    def _ablated(self, ablation: str) -> str:
        """The variant with the same agent and budget."""
        agent = "paper-" if self.variant.startswith("paper") else ""
        return agent + ablation + (FULL if self.variant.endswith(FULL) else "")

    def _lowest(self, metric: str, scenario: str) -> Finding:
        ours = self._of(AGENT, scenario, metric)
        absent = [r for r in PAPER_BASELINES if self._of(r, scenario, metric).empty]
        behind = [
            router
            for router in PAPER_BASELINES
            if metric != "loss_rate" and delivers_less(self.results, self.variant, router, scenario)
        ]
        gaps = {
            router: paired_difference(ours, self._of(router, scenario, metric))
            for router in PAPER_BASELINES
            if router not in (*absent, *behind)
        }
        parts = []
        if gaps:
            best = max(gaps, key=lambda router: gaps[router].mean)
            gap = Number.difference(METRICS[metric].fine, gaps[best])
            against = f"{gap} against the best, {best}" if any(gaps[best]) else f"a tie with {best}"
            mean = Number.of(METRICS[metric].fine, estimate(ours).mean)
            text = f"{METRICS[metric].heading} {mean}: {against}"
            parts.append(Finding(text, weakest(below(each, 0) for each in gaps.values())))
        if behind:
            parts.append(Finding(f"behind on success: {', '.join(behind)}", Verdict.HOLDS))
        if absent:
            parts.append(Finding(f"not run: {', '.join(absent)}", Verdict.NOT_RUN))
        return together(parts)

    def _delivers_more(self, router: str, claimed: float) -> Finding:
        """The paper's rival delivers over 80%, and leaves room for the gain. So must ours."""
        gain = self.results.success_gain(self.variant, router, "fault")
        verdict, theirs = at_least(gain, claimed), self._of(router, "fault", "success_rate").mean()
        if verdict == Verdict.NOT_RUN or POOR_SUCCESS <= theirs <= 1 - claimed:
            return finding("success", points(gain), verdict)
        text = f"{points(gain)}, but {router} delivers {theirs:.1%}, unlike the paper's"
        return finding("success", text, Verdict.NOT_COMPARABLE)

    def _raises(self, label: str, ablated: str, whole: str, scenario: str, metric: str) -> Finding:
        first, second = (Entry(variant, AGENT, scenario) for variant in (ablated, whole))
        gap = self.results.change(first, second, METRICS[metric])
        return finding(label, in_words(gap), above(gap, 0))

    def _mlp_costs_most_in_surge(self, mlp: str) -> Finding:
        rise = {
            name: self.results.of(mlp, AGENT, name, "cv") - self._of(AGENT, name, "cv")
            for name in SCENARIOS
        }
        gaps = {"rise under a surge": estimate(rise["surge"])} | {
            f"beyond {name}": paired_difference(rise["surge"], rise[name])
            for name in ("normal", "fault")
        }
        return together(
            finding(name, Number.difference(CV, gap), above(gap, 0)) for name, gap in gaps.items()
        )

    def _converge_in_order(self, steps: dict[str, pd.Series]) -> Finding:
        if any(each.empty for each in steps.values()):
            return Finding("", Verdict.NOT_RUN)
        ours, cdpar, qrlsn = steps.values()
        verdicts = []
        for sooner, later in ((ours, cdpar), (cdpar, qrlsn)):
            # Two that never converge have no order, and their difference is NaN.
            lead = (later - sooner).clip(-1, 1)
            verdicts.append(Verdict.NOISE if lead.isna().any() else above(spread(lead), 0))
        text = "; ".join(f"{name} {described(each)}" for name, each in steps.items())
        return Finding(f"{text} (a baseline cannot settle while it explores)", weakest(verdicts))

    def _highest_reward(self) -> Finding:
        results, variant = self.results, self.variant
        if results.has_load_term(variant):
            return Finding("only its reward has a load term", Verdict.NOT_APPLICABLE)
        ours = final_rewards(results, variant, AGENT)
        gaps = {
            r: paired_difference(ours, final_rewards(results, variant, r))
            for r in ("cdpar", "qrlsn")
        }
        return together(
            finding(f"against {router}", Number(gap, 3, signed=True), above(gap, 0))
            for router, gap in gaps.items()
        )
