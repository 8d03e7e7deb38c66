"""When things happen in a window."""

import math
from typing import NamedTuple, Self

import numpy as np

from dtar.arrays import FloatArray
from dtar.config.sections.links import LinksConfig
from dtar.errors import InputError

SAMPLE_SECONDS = 60
MOST_FLOWS = 20_000_000


class Timetable(NamedTuple):
    tick_s: FloatArray
    """The first is the start of the warm-up, and one is at time 0."""
    report_s: FloatArray
    sample_s: FloatArray

    @classmethod
    def of(cls, rules: LinksConfig, rng: np.random.Generator) -> Self:
        first_s, length_s, tick = -rules.warm_up_seconds, rules.window_seconds, rules.tick_seconds
        ticks = tick * np.arange(math.floor(first_s / tick), math.ceil(length_s / tick) + 1)
        phase_s = first_s + rng.random() * rules.report_seconds
        report_s = np.arange(phase_s, length_s, rules.report_seconds)
        return cls(
            np.append(first_s + 0.0, ticks[(first_s < ticks) & (ticks < length_s)]),
            report_s[report_s < length_s],
            np.arange(min(length_s, SAMPLE_SECONDS) / 2, length_s, SAMPLE_SECONDS),
        )


def flow_times(
    rules: LinksConfig, alive: int, surge: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """The starts, in order, and the ends. From time 0, flows arrive `surge` times as often.

    A full population is there from the start. Durations are exponential, so what is left of one
    is as long as a new one.
    """
    rate, early_s, late_s = alive / rules.flow_seconds, rules.warm_up_seconds, rules.window_seconds
    if (expected := alive + rate * (early_s + surge * late_s)) > MOST_FLOWS:
        raise InputError(
            f"A window would have {expected:,.0f} flows, and the most is {MOST_FLOWS:,}. Lower "
            "links.flows or links.window_seconds, or raise links.flow_seconds."
        )
    early = rng.uniform(-early_s, 0, rng.poisson(rate * early_s))
    late = rng.uniform(0, late_s, rng.poisson(surge * rate * late_s))
    start_s = np.concatenate([np.full(alive, 0.0 - early_s), np.sort(early), np.sort(late)])
    return start_s, start_s + rng.exponential(rules.flow_seconds, len(start_s))
