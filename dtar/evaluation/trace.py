"""The optional record of every flow and every fault."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.envs.domains.episodes import DomainEpisode
from dtar.envs.domains.simulator import DROPPED
from dtar.envs.domains.world import World
from dtar.envs.links.outcome import Fate
from dtar.evaluation.domains.bound import decayed
from dtar.evaluation.domains.rollout import Rollout
from dtar.evaluation.links.throughput import PlayedSnapshot
from dtar.network.build import Network
from dtar.network.graph.adjacency import NONE
from dtar.network.traffic.gateways import ANY_GATEWAY


def flow_table(played: Rollout, numbers: range) -> pd.DataFrame:
    episodes = played.simulator.episodes
    paths = [sent[row] for row in range(len(numbers)) for sent in played.paths]
    return pd.DataFrame(
        {
            "episode": np.repeat(numbers, len(played.paths)),
            "step": episodes.step.ravel(),
            "source": episodes.source.ravel(),
            "destination": episodes.destination.ravel(),
            "size": episodes.size.ravel(),
            "path": [path[path != NONE].astype(np.int64) for path in paths],
            "delivered": played.simulator.state.hops.ravel() != DROPPED,
        }
    )


def edge_loads(world: World, flows: pd.DataFrame) -> FloatArray:
    """W after each step's flows, (steps, edges), from one episode's rows of the trace."""
    loads = np.zeros((world.rules.steps, len(world.graph.edges)))
    delivered = flows[flows["delivered"]]
    for step, size, path in delivered[["step", "size", "path"]].itertuples(index=False):
        for here, there in pairwise(path):
            loads[step, world.graph.edge_between[here, there]] += size
    return decayed(world, loads)


def fault_table(world: World, episodes: Sequence[DomainEpisode], numbers: range) -> pd.DataFrame:
    row, step, edge = np.nonzero(np.stack([episode.failed for episode in episodes]))
    a, b = world.graph.edges[edge].T
    return pd.DataFrame({"episode": row + numbers.start, "step": step, "a": a, "b": b})


def link_flow_table(played: PlayedSnapshot, router: str, links: IntArray) -> pd.DataFrame:
    """A lost flow has the path that it tried, and one that its router dropped only its source."""
    snapshot, outcome = played.snapshot, played.outcomes[router]
    paths = outcome.paths.satellites(outcome.ends[0], links)
    return pd.DataFrame(
        {
            "router": router,
            "scenario": played.scenario,
            "snapshot": played.number,
            "source": outcome.ends[0],
            "destination": outcome.ends[1],
            "size_gbps": snapshot.flow_gbps,
            "path": pd.Series(paths, dtype=object),
            "carried": outcome.carried,
        }
    )


def flow_path_table(played: PlayedSnapshot, router: str, network: Network) -> pd.DataFrame:
    """Every flow, in the order in which it was placed or refused."""
    snapshot, outcome, places = played.snapshot, played.outcomes[router], len(network.cities)
    routes, conditions = outcome.routes, snapshot.conditions
    sites, gateways = np.stack(snapshot.flows[:2]), routes.gateways(conditions).T
    kind = np.select(list(sites >= places), ["download", "upload"], "direct")
    names = np.array([*network.cities.names, *network.gateways.names, ANY_GATEWAY], dtype=object)
    source, destination = names[np.where(gateways == NONE, sites, places + gateways)]
    paths = routes.paths.satellites(routes.satellites(conditions)[:, 0], conditions.links)
    outcomes = np.array([fate.name.lower().replace("_", "-") for fate in Fate])
    return pd.DataFrame(
        {
            "router": router,
            "scenario": played.scenario,
            "snapshot": played.number,
            "flow": np.arange(len(paths)),
            "kind": kind,
            "source": source,
            "destination": destination,
            "size_gbps": snapshot.flow_gbps,
            "start_s": 0.0,
            "end_s": np.inf,
            "path": pd.Series([path[path != NONE] for path in paths], dtype=object),
            "outcome": outcomes[outcome.fates],
        }
    )


def link_state_table(played: PlayedSnapshot, links: IntArray) -> pd.DataFrame:
    conditions = played.snapshot.conditions
    return pd.DataFrame(
        {
            "scenario": played.scenario,
            "snapshot": played.number,
            "a": links[:, 0],
            "b": links[:, 1],
            "working": conditions.working,
            "delay_ms": conditions.geometry.delay_ms,
        }
    )
