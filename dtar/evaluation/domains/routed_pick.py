"""`partition.pick: routed`: the partition of the front that routes best on satellite links."""

from collections.abc import Callable

import numpy as np

from dtar.envs.domains.world import build_world
from dtar.evaluation.domains.satellite_level import SatelliteEpisodes
from dtar.network.build import Network
from dtar.partition.front import Front
from dtar.routers.domains.heuristics import MarginalCost
from dtar.seeds import Stream


def candidates(front: Front, count: int) -> list[int]:
    """The paper's pick, and others spread evenly along the front."""
    spread = np.linspace(0, len(front.labels) - 1, count - 1).round().astype(int).tolist()
    return list(dict.fromkeys([front.equal_weight_pick(), *spread]))


def routed_pick(
    network: Network, front: Front, advance: Callable[[int], None] = lambda tried: None
) -> int:
    """Most flows delivered by `marginal-cost`, then the lowest peak load on a link."""
    config = network.config.partition
    episodes = SatelliteEpisodes(network, Stream.VALIDATION, range(config.pick_episodes))

    def flaws(member: int) -> tuple[int, float]:
        world = build_world(network, front.labels[member])
        delays_ms, peaks = episodes.routed(world, "marginal-cost", MarginalCost())
        advance(1)
        return int(np.isnan(delays_ms).sum()), float(peaks.mean())

    return min(candidates(front, config.pick_candidates), key=flaws)
