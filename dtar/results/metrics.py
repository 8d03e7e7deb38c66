"""The metrics. Every command reads them, so they import no NumPy."""

import math
from collections.abc import Container
from typing import NamedTuple

UNKNOWN = "–"


class Range(NamedTuple):
    """The values that a figure can have, as it is stored."""

    least: float = 0
    most: float = math.inf

    @property
    def differences(self) -> "Range":
        return Range(self.least - self.most, self.most - self.least)


SHARES, FROM_ONE = Range(0, 1), Range(1)
CHANGES = Range(-1)
"""Of a figure that is never negative, as a share of it."""


class Metric(NamedTuple):
    column: str
    tables: tuple[str, ...]
    """The run's tables beside whose other metrics the terminal and the report show it."""
    heading: str
    """For a narrow column, with the unit."""
    label: str
    unit: str
    meaning: str
    maker: str = ""
    """For `episodes`: gives a value for each episode of a finished `Simulator`."""
    digits: int = 2
    fine_digits: int = 2
    """In a reproduction, whose means are of many more episodes."""
    higher_is_better: bool = False
    possible: Range = Range()

    @property
    def scale(self) -> int:
        """From the stored value to the unit."""
        return 100 if self.unit == "%" else 1

    @property
    def fine(self) -> "Metric":
        return self._replace(digits=self.fine_digits)

    def shown(self, value: float) -> str:
        return in_digits(value * self.scale, self.digits, self.possible.most * self.scale)


def in_digits(value: float, digits: int, most: float) -> str:
    if math.isnan(value):
        return UNKNOWN
    # A router that drops a flow must not be rounded up to one that drops none. Sums of the same
    # flows in another order do not count as a drop.
    if round(value, 9) < most == round(value, digits):
        return f">{most - 10**-digits:.{digits}f}"
    return f"{value:,.{digits}f}"


_ROWS = (
    SERVED_SHARE := Metric(
        "served_share", ("throughput",), "served %", "Served", "%",
        "The share of the demand that arrives, without the demand of places that see no satellite. "
        "What finds no room, on the ground or on the links, is lost.",
        digits=1, higher_is_better=True, possible=SHARES,
    ),
    SERVED := Metric(
        "served_gbps", (), "served Gbit/s", "Served", "Gbit/s",
        "The demand that arrives.",
        digits=0, fine_digits=0, higher_is_better=True,
    ),
    CARRIED_SHARE := Metric(
        "carried_share", ("throughput",), "carried %", "Carried", "%",
        "The share that arrives of the routed traffic, which is what must cross links. A flow is "
        "lost if a link of its path is full or down.",
        digits=1, higher_is_better=True, possible=SHARES,
    ),
    OF_OPTIMUM := Metric(
        "of_optimum", ("throughput",), "of optimum %", "Of optimum", "%",
        "What is served, over a proved upper bound on what any router could serve.",
        digits=1, higher_is_better=True, possible=SHARES,
    ),
    CV := Metric(
        "cv", ("episodes",), "CV", "CV", "",
        "The coefficient of variation of the edge loads: std over mean, averaged over the day. "
        "Detours lower it too, so read it with hops.",
        "dtar.evaluation.domains.metrics:cv", digits=3, fine_digits=3,
    ),
    PEAK_LOAD := Metric(
        "peak_load", ("episodes",), "peak load", "Peak load", "flows",
        "The load on the busiest edge, averaged over the day. A flow of mean size adds 1.",
        "dtar.evaluation.domains.metrics:peak_load",
    ),
    HOPS := Metric(
        "hops", ("episodes",), "hops", "Hops", "",
        "The edges between domains that a delivered flow crosses.",
        "dtar.evaluation.domains.metrics:hops", fine_digits=3, possible=FROM_ONE,
    ),
    Metric(
        "delay_ms", ("episodes",), "delay ms", "Delay", "ms",
        "Hops times the mean delay of one hop. It leaves out the way through each domain.",
        "dtar.evaluation.domains.metrics:delay_ms", digits=1,
    ),
    SUCCESS := Metric(
        "success_rate", ("episodes", "link_episodes"), "success %", "Delivered", "%",
        "The share of flows that arrive.",
        "dtar.evaluation.domains.metrics:success_rate", higher_is_better=True, possible=SHARES,
    ),
    Metric(
        "loss_rate", (), "loss %", "Lost", "%",
        "The share of flows that do not arrive.",
        "dtar.evaluation.domains.metrics:loss_rate", possible=SHARES,
    ),
    ABOVE_BOUND := Metric(
        "above_bound", ("episodes",), "above bound %", "Above bound", "%",
        "How far peak load is above its lower bound, on the episodes that have one, for routers "
        "that deliver every deliverable flow.",
        digits=1, fine_digits=1,
    ),
    LINK_PEAK_LOAD := Metric(
        "link_peak_load", ("link_episodes",), "link peak load", "Peak link load", "flows",
        "The load on the busiest link between two satellites, averaged over the day.",
    ),
    GROUND_DELAY := Metric(
        "ground_delay_ms", ("throughput",), "delay ms", "Delay", "ms",
        "Light's time from ground to ground, one way, for the flows that are served.",
        digits=1, fine_digits=1,
    ),
    PATH_DELAY := Metric(
        "path_delay_ms", ("link_episodes", "throughput"), "path delay ms", "Path delay", "ms",
        "Light's time from first to last satellite, for the flows that arrive.",
        digits=1, fine_digits=1,
    ),
    DELAY_P95 := Metric(
        "delay_p95_ms", ("throughput",), "p95 ms", "95th percentile", "ms",
        "The path delay that 95% of a snapshot's carried flows stay within.",
        digits=1, fine_digits=1,
    ),
    STRETCH := Metric(
        "stretch", ("link_episodes", "throughput"), "stretch", "Stretch", "",
        "The delay of the flows that arrive, over their shortest possible delay. At link level it "
        "is a ratio of totals, and without a capacity the mean of each flow's ratio.",
        digits=3, fine_digits=3, possible=FROM_ONE,
    ),
    PEAK_UTILISATION := Metric(
        "peak_utilisation", ("throughput",), "peak link %", "Fullest link", "%",
        "The share of its capacity that a snapshot's fullest link carries.",
        digits=1, possible=SHARES,
    ),
    HANDOVERS := Metric(
        "handovers_per_minute", ("throughput",), "handovers a minute", "Handovers", "a minute",
        "How often a served flow is placed anew, because an end lost sight of its satellite or a "
        "link went down.",
    ),
    INTERRUPTED := Metric(
        "interrupted_gbps", ("throughput",), "interrupted Gbit/s", "Interrupted", "Gbit/s",
        "The traffic that is lost after it had been served.",
    ),
    LIVE_READS := Metric(
        "live_reads", ("throughput", "capacity"), "live reads", "Live reads", "",
        "The mean number of arcs whose current load the router may read to place one flow. An arc "
        "is one direction of a link.",
        digits=0, fine_digits=1,
    ),
    REPORT_RECORDS := Metric(
        "report_records", ("throughput", "capacity"), "report records", "Report records", "",
        "The number of records that one load report sends to everyone.",
        digits=0, fine_digits=0,
    ),
    WIDENINGS := Metric(
        "widenings_per_flow", ("throughput", "capacity"), "widenings per flow",
        "Widenings per flow", "",
        "How often a flow's chosen domains had no room, so that their neighbours were opened too.",
        digits=3, fine_digits=3,
    ),
    SELLABLE := Metric(
        "sellable_gbps", (), "sellable Gbit/s", "Sellable", "Gbit/s",
        "The highest load, as the day's mean, at which no more than the allowed share of the "
        "demand within coverage is lost.",
        digits=0, fine_digits=0, higher_is_better=True,
    ),
    OFFERED := Metric(
        "offered_gbps", (), "offered Gbit/s", "Offered", "Gbit/s",
        "The highest load, as the day's mean, at which the router loses no more than is allowed.",
        digits=0, fine_digits=0, higher_is_better=True,
    ),
    TIMES_FLAT := Metric(
        "times_flat", (), "times flat's", "Times flat's", "",
        "The router's highest load over that of flat.",
        digits=1, fine_digits=1, higher_is_better=True,
    ),
    GROUND_BLOCKED := Metric(
        "ground_blocked_share", (), "ground-blocked %", "Ground-blocked", "%",
        "The share of the offered load that finds no room on the ground.",
        digits=1, fine_digits=1, possible=SHARES,
    ),
)  # fmt: skip
METRICS = {row.column: row for row in _ROWS}
PRICE_OF_KNOWLEDGE = (LIVE_READS, REPORT_RECORDS, WIDENINGS)
"""Runs of earlier releases lack these, and `optimum` has none."""


def metrics_of(table: str, columns: Container[str]) -> list[Metric]:
    """Those to show of a table that has `columns`, with what is delivered first."""
    rows = [row for row in _ROWS if table in row.tables and row.column in columns]
    return sorted(rows, key=lambda row: not row.higher_is_better)


CAPACITY_LOSS = 0.01
"""The lost share at which a router's capacity is read, unless another is asked for."""
