"""What a link-level agent observes: the summaries, and how far its flow has come."""

from collections.abc import Iterable

import numpy as np
from gymnasium import spaces

from dtar.arrays import Observation
from dtar.envs.links.gateway_choice import GatewayOptions
from dtar.envs.links.ground_summary import GroundFeature
from dtar.envs.links.summaries import ArcFeature, DomainFeature, NetworkFeature, Summaries
from dtar.envs.links.walk import LoopFreeWalk
from dtar.network.graph.domains import DomainGraph

REPORTED = ("arcs", "domains", "network", "ground", "mean_arcs", "mean_domains", "mean_ground")
"""The parts that all flows of a batch share."""
OF_THE_GROUND_AND_MEMORY = (*REPORTED[3:], "gateway_end", "gateway_ways")
"""The parts that `DTAR-Links-v0` lacks, as do the summaries at domain level."""


def observation_space(graph: DomainGraph, max_hops: int) -> spaces.Dict:
    most, domains = float(np.finfo(np.float32).max), graph.domains
    highest_hop = np.array([domains - 1, domains - 1, max_hops])
    tables = {
        "arcs": (2 * len(graph.edges), len(ArcFeature)),
        "domains": (domains, len(DomainFeature)),
        "ground": (domains, len(GroundFeature)),
    }
    shapes = tables | {f"mean_{name}": shape for name, shape in tables.items()}
    shapes |= {"network": (len(NetworkFeature),), "gateway_ways": (domains, 2)}  # type: ignore[dict-item]
    return spaces.Dict(
        {name: spaces.Box(0, most, shape, np.float32) for name, shape in shapes.items()}
        | {
            "action_mask": spaces.Box(0, 1, (domains,), np.int8),
            "ends": spaces.Box(-most / 2, most / 2, (2, graph.arcs.edge.shape[1], 2), np.float32),
            "flow": spaces.Box(np.zeros_like(highest_hop), highest_hop, dtype=np.int64),
            "gateway_end": spaces.Box(0, 1, (2,), np.int8),
            "visited": spaces.Box(0, 1, (domains,), np.int8),
        }
    )


def reported_of(names: Iterable[str]) -> list[str]:
    """Those of an observation's parts that all flows of a batch share."""
    return [name for name in REPORTED if name in names]


def report_observation(summaries: Summaries) -> Observation:
    """With a row for each report."""
    tables = {name: getattr(summaries, name) for name in REPORTED}
    return {name: table for name, table in tables.items() if table is not None}


def hop_observation(walk: LoopFreeWalk) -> Observation:
    """With a row for each moving flow."""
    summaries, rows = walk.summaries, walk.moving
    return {
        "action_mask": walk.allowed.view(np.int8),
        "ends": summaries.ends[rows],
        "flow": np.stack([walk.current[rows], summaries.destination[rows], walk.hops[rows]], 1),
        "gateway_end": np.zeros((len(rows), 2), np.int8),
        "gateway_ways": np.zeros((*walk.allowed.shape, 2), np.float32),
        "visited": walk.visited[rows].view(np.int8),
    }


def gateway_observation(summaries: Summaries, options: GatewayOptions) -> Observation:
    """As `hop_observation`, for flows that choose the domain of their gateway."""
    return {
        "action_mask": options.allowed.view(np.int8),
        "ends": np.zeros_like(summaries.ends[:1]).repeat(len(options.rows), axis=0),
        "flow": np.stack([options.user, options.first, np.zeros_like(options.user)], 1),
        "gateway_end": np.eye(2, dtype=np.int8)[options.end],
        "gateway_ways": options.way_ms,
        "visited": np.zeros(options.allowed.shape, np.int8),
    }
