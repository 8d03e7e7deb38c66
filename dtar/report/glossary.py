"""What the report calls each metric, scenario and router, and what they mean."""

import math
from collections.abc import Collection
from typing import NamedTuple

from dtar.config.router_names import MASKED
from dtar.config.sections.routing import RoutingConfig
from dtar.evaluation.headings import LINKS
from dtar.evaluation.statistics import Estimate

UNKNOWN = "–"


class Metric(NamedTuple):
    column: str
    label: str
    unit: str
    meaning: str
    digits: int = 2
    scale: float = 1

    def shown(self, value: float) -> str:
        if math.isnan(value):
            return UNKNOWN
        text = f"{value * self.scale:,.{self.digits}f}"
        # A router that drops a flow must not be rounded up to one that drops none.
        if self == SUCCESS and value < 1 and text.startswith("100"):
            return f">{100 - 10**-self.digits:.{self.digits}f}"
        return text

    def interval(self, estimate: Estimate) -> str:
        if math.isnan(estimate.low) or estimate.low == estimate.high:
            return ""
        return f"{self.shown(estimate.low)} to {self.shown(estimate.high)}"


SUCCESS = Metric("success_rate", "Delivered", "%", "The share of flows that arrive.", scale=100)
PEAK_LOAD = Metric(
    "peak_load",
    "Peak load",
    "flows",
    "The load on the busiest edge, averaged over the day. A flow of mean size adds 1.",
)
CV = Metric(
    "cv",
    "CV",
    "",
    "How uneven the edge loads are: std over mean. Detours lower it too, so read it with hops.",
    digits=3,
)
HOPS = Metric("hops", "Hops", "", "The edges between domains that a delivered flow crosses.")
DELAY = Metric("delay_ms", "Delay", "ms", "Hops times the mean delay of one hop.", digits=1)
OVER_BOUND = Metric(
    "over_bound",
    "Peak ÷ bound",
    "",
    "Peak load over its lower bound, on the episodes that have one. Only dropping gets below 1.",
)
LINK_PEAK_LOAD = Metric(
    "link_peak_load",
    "Peak link load",
    "flows",
    "The load on the busiest link between two satellites, averaged over the day.",
)
PATH_DELAY = Metric(
    "path_delay_ms", "Path delay", "ms", "Light's time from first to last satellite.", digits=1
)
STRETCH = Metric("stretch", "Stretch", "", "A path's delay over the shortest possible delay.")

TITLES = {
    "normal": "Normal day",
    "surge": "Traffic surge",
    "fault": "Failing edges",
    LINKS: "On satellite links",
}
ROUTERS = {
    "dtar": "The learned router: a neural network that picks each next domain.",
    "dijkstra": "Fewest hops on the working edges.",
    "dijkstra-static": "Fewest hops, never told of faults.",
    "ecmp": "A fewest-hop path, chosen at random hop by hop.",
    "least-loaded": "The least loaded of the fewest-hop paths.",
    "marginal-cost": "The path that adds least to the sum of squared loads. It needs no training.",
    "forecast-cost": "The cheapest path on a forecast of the loads. It needs no training.",
    "flat": "Shortest delay over all satellites, with no domains and no hop budget.",
    "elb": "Shortest paths on fixed weights, from the mean load of a normal day.",
    "qrlsn": "Q-learning with a table.",
    "cdpar": "A deep Q-network.",
}


def router_meaning(name: str) -> str:
    plain = name.removesuffix(MASKED)
    if plain not in ROUTERS:
        return "A router from another package."
    return ROUTERS[name] if name == plain else f"As {plain}, with masks that bar failed edges."


def scenario_meanings(rules: RoutingConfig) -> dict[str, str]:
    return {
        "normal": "Traffic follows the day, and nothing fails.",
        "surge": f"Two neighbouring domains have {rules.surge_factor:g} times their traffic for "
        f"{rules.surge_share:.0%} of the day.",
        "fault": f"In each step an edge fails with chance {rules.fault_probability:g} and "
        f"recovers with {rules.recovery_probability:g}.",
        LINKS: "Normal days, with every flow followed from satellite to satellite.",
    }


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def span(sizes: Collection[int]) -> str:
    least, most = min(sizes), max(sizes)
    return f"{least} to {most}" if least < most else f"{least}"
