"""The offered load and the number of flows, where the user leaves them open."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from dtar.config.schema import Config

# 2,000 flows on the default 288 satellites. What a grid can carry grows with that root too.
FLOWS_PER_ROOT_SATELLITE = 2_000 / 288**0.5
LEAST_FLOWS = 100
# Beyond this many times the usual flows the network is long full, and more tell nothing.
MOST_RELATIVE_FLOWS = 5
# Above this load factor there are more flows, and not larger ones: 2.5% of a capacity.
MOST_SIZING_FACTOR = 2.95


class LoadScale(NamedTuple):
    """Fixed when a run is made, so that a what-if on its hardware meets the same traffic."""

    link_gbps: float
    """What `traffic.load_factor` multiplies."""
    flow_gbps: float

    @classmethod
    def of(cls, config: Config, gateways_gbps: Iterable[float] = ()) -> Self:
        narrowest_gbps = narrowest_capacity_gbps(config, gateways_gbps)
        return cls.sized(config.links.capacity_gbps, narrowest_gbps, config.traffic.load_factor)

    @classmethod
    def sized(cls, link_gbps: float, narrowest_gbps: float, load_factor: float) -> Self:
        share = min(load_factor, MOST_SIZING_FACTOR) / FLOWS_PER_ROOT_SATELLITE
        return cls(link_gbps, share * narrowest_gbps)

    def standard_gbps(self, config: Config, satellites: int) -> float:
        """The load that a null `traffic.offered_gbps` stands for."""
        return config.traffic.load_factor * self.link_gbps * satellites**0.5

    def flows(self, config: Config, satellites: int, load_gbps: float) -> int:
        """`links.flows`, or as many as keep a flow at its size."""
        most = MOST_RELATIVE_FLOWS * FLOWS_PER_ROOT_SATELLITE * satellites**0.5
        in_step = round(min(load_gbps / self.flow_gbps, most))
        return config.links.flows or max(in_step, LEAST_FLOWS, config.links.reports)


def narrowest_capacity_gbps(config: Config, gateways_gbps: Iterable[float]) -> float:
    """`gateways_gbps` has the capacity of each gateway. One of 0 carries no flow of any size."""
    at_gateways = [rate for rate in gateways_gbps if rate > 0]
    feeders = [config.ground.feeder_gbps] if at_gateways and config.ground.feeder_gbps else []
    return float(
        min(config.links.capacity_gbps, config.ground.capacity_gbps, *feeders, *at_gateways)
    )
