"""The offered load and the number of flows, where the user leaves them open."""

from dtar.config.schema import Config

# What a grid can carry across grows with the root of its satellites.
LOAD_PER_ROOT_SATELLITE = 1.65
# 2,000 flows on the default 288 satellites.
FLOWS_PER_ROOT_SATELLITE = 2_000 / 288**0.5
LEAST_FLOWS = 100
# Beyond this many times the standard load the network is long full, and more flows tell nothing.
MOST_RELATIVE_FLOWS = 5


def standard_offered_gbps(config: Config, satellites: int) -> float:
    return LOAD_PER_ROOT_SATELLITE * config.links.capacity_gbps * satellites**0.5


def flows_at(config: Config, satellites: int, offered_gbps: float) -> int:
    """`links.flows`, or as many as keep a flow at the same share of a link."""
    relative = min(offered_gbps / standard_offered_gbps(config, satellites), MOST_RELATIVE_FLOWS)
    in_step = round(relative * FLOWS_PER_ROOT_SATELLITE * satellites**0.5)
    return config.links.flows or max(in_step, LEAST_FLOWS, config.links.reports)
