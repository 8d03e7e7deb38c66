"""From an interval and a limit to a verdict."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from dtar.evaluation.statistics import Estimate

# Sums of the same numbers in another order differ by less.
ROUNDING = 1e-9


class Verdict(StrEnum):
    """From the weakest: a claim of several parts gets the first that any part has."""

    FAILS = "does not hold"
    NOT_RUN = "not run"
    NOISE = "within the noise"
    HOLDS = "holds"


class Finding(NamedTuple):
    measured: str
    verdict: Verdict


def at_most(value: Estimate, limit: float) -> Verdict:
    return _verdict(value, value.high <= limit + ROUNDING, value.low > limit + ROUNDING)


def below(value: Estimate, limit: float) -> Verdict:
    """A tie is not below."""
    return at_most(value, limit - 2 * ROUNDING)


def at_least(value: Estimate, limit: float) -> Verdict:
    return at_most(_negated(value), -limit)


def above(value: Estimate, limit: float) -> Verdict:
    return below(_negated(value), -limit)


def weakest(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=list(Verdict).index, default=Verdict.NOT_RUN)


def together(findings: Iterable[Finding]) -> Finding:
    parts = list(findings)
    verdict = weakest(part.verdict for part in parts)
    if all(part.verdict == Verdict.NOT_RUN for part in parts):
        return Finding("", verdict)
    return Finding("; ".join(part.measured for part in parts if part.measured), verdict)


def finding(label: str, text: str, verdict: Verdict) -> Finding:
    return Finding(f"{label} {verdict if verdict == Verdict.NOT_RUN else text}", verdict)


def _verdict(value: Estimate, holds: bool, fails: bool) -> Verdict:
    if math.isnan(value.mean):
        return Verdict.NOT_RUN
    if holds:
        return Verdict.HOLDS
    return Verdict.FAILS if fails else Verdict.NOISE


def _negated(value: Estimate) -> Estimate:
    return Estimate(-value.mean, -value.high, -value.low)
