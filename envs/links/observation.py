"""What a link-level agent observes: the summaries, and how far its flow has come."""

import numpy as np
from gymnasium import spaces

from dtar.arrays import Observation
from dtar.envs.links.summaries import ArcFeature, DomainFeature, NetworkFeature, Summaries
from dtar.envs.links.walk import LoopFreeWalk
from dtar.network.graph.domains import DomainGraph

REPORTED = ("arcs", "domains", "network")
"""The parts that all flows of a report share."""


def observation_space(graph: DomainGraph, max_hops: int) -> spaces.Dict:
    most, domains = float(np.finfo(np.float32).max), graph.domains
    highest_hop = np.array([domains - 1, domains - 1, max_hops])
    return spaces.Dict(
        {
            "action_mask": spaces.Box(0, 1, (domains,), np.int8),
            "arcs": spaces.Box(0, most, (2 * len(graph.edges), len(ArcFeature)), np.float32),
            "domains": spaces.Box(0, most, (domains, len(DomainFeature)), np.float32),
            "ends": spaces.Box(-most / 2, most / 2, (2, graph.arcs.edge.shape[1], 2), np.float32),
            "flow": spaces.Box(np.zeros_like(highest_hop), highest_hop, dtype=np.int64),
            "network": spaces.Box(0, most, (len(NetworkFeature),), np.float32),
            "visited": spaces.Box(0, 1, (domains,), np.int8),
        }
    )


def report_observation(summaries: Summaries) -> Observation:
    """With a row for each report."""
    return {name: getattr(summaries, name) for name in REPORTED}


def hop_observation(walk: LoopFreeWalk) -> Observation:
    """With a row for each moving flow."""
    summaries, rows = walk.summaries, walk.moving
    return {
        "action_mask": walk.allowed.view(np.int8),
        "ends": summaries.ends[rows],
        "flow": np.stack([walk.current[rows], summaries.destination[rows], walk.hops[rows]], 1),
        "visited": walk.visited[rows].view(np.int8),
    }
