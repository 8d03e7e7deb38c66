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
from dtar.evaluation.links.throughput import Played, PlayedSnapshot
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


def flow_path_table(played: Played, router: str, network: Network) -> pd.DataFrame:
    """A row for each time that a flow was placed or refused, in that order."""
    course, flows, places = played.courses[router], played.episode.flows, len(network.cities)
    rows = course.placements
    served, sites = rows.fate == Fate.SERVED, np.stack(flows[:2])[:, rows.flow]
    gateways = np.where(served, rows.gateways.T, NONE)
    names = np.array([*network.cities.names, *network.gateways.names, ANY_GATEWAY], dtype=object)
    source, destination = names[np.where(gateways == NONE, sites, places + gateways)]
    paths = course.paths.satellites(rows.satellites[:, 0], network.constellation.links)
    outcomes = np.array([fate.name.lower().replace("_", "-") for fate in Fate])
    return pd.DataFrame(
        {
            "router": router,
            "scenario": played.samples[0].scenario,
            "snapshot": played.samples[0].number,
            "flow": rows.flow,
            "kind": np.select(list(sites >= places), ["download", "upload"], "direct"),
            "source": source,
            "destination": destination,
            "size_gbps": flows.size_gbps,
            "start_s": rows.at_s,
            "end_s": course.until_s,
            "path": pd.Series(
                [p if s else p[:0] for p, s in zip(paths, served, strict=True)], dtype=object
            ),
            "outcome": outcomes[rows.fate],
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
