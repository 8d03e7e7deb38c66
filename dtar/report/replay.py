"""What `episode.js` draws: the edge loads of the first episode of each scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.domains.episodes import DomainEpisode, numbered_episode
from dtar.envs.domains.simulator import coefficient_of_variation
from dtar.envs.domains.world import World, build_world
from dtar.errors import InputError
from dtar.evaluation.domains.rollout import play
from dtar.evaluation.trace import edge_loads, flow_table
from dtar.models.locations import evaluated_policy
from dtar.network.build import Network
from dtar.report.comparison import Comparison, subject_of
from dtar.report.domain_layout import node_places
from dtar.report.packing import packed, shown_steps
from dtar.routers.registry import make_router
from dtar.runs.folder import RunFolder
from dtar.seeds import Stream, generator

EPISODE = 0
MOST_ROUTERS = 6
LEVELS = 255
Shown = dict[str, Any]


def replay_data(folder: RunFolder, network: Network, comparisons: list[Comparison]) -> Shown:
    world = build_world(network, folder.labels())
    episodes = [numbered_episode(world, Stream.EVALUATION, name, EPISODE) for name in SCENARIOS]
    flows, missing = _flows(folder, world, episodes, _routers(comparisons))
    steps = shown_steps(world.rules.steps, len(world.graph.edges) * max(len(flows), 1))
    return {
        "routers": [{"name": name} for name in flows],
        "missing": missing,
        "places": node_places(network.constellation, world.graph.labels).round(4).tolist(),
        "shell": world.graph.shell.tolist(),
        "edges": world.graph.edges.tolist(),
        "seconds": network.step_times[steps].tolist(),
        "scenarios": {
            comparison.name: _scenario(world, episode, comparison, flows, steps)
            for episode, comparison in zip(episodes, comparisons, strict=False)
        },
    }


def _routers(comparisons: list[Comparison]) -> list[str]:
    """The subject, its best rival in each scenario, Dijkstra, and others while there is room."""
    ranking, subject = comparisons[0].ranking, subject_of(comparisons)
    leaders = [name for comparison in comparisons for name in comparison.ranking[:2]]
    wanted = dict.fromkeys([subject, *leaders, "dijkstra", *ranking])
    return [name for name in wanted if name in ranking][:MOST_ROUTERS]


def _flows(
    folder: RunFolder, world: World, episodes: Sequence[DomainEpisode], routers: list[str]
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each router's rows of the trace, played again if there is none, and those that cannot be."""
    if folder.has_table("flows"):
        trace = folder.table("flows")
        trace = trace[trace["episode"] == EPISODE]
        return {name: trace[trace["router"] == name] for name in routers}, []
    flows, missing = {}, []
    for name in routers:
        try:
            router = make_router(
                name, world, folder, evaluated_policy(folder), folder.evaluated_config
            )
        except InputError:
            missing.append(name)
            continue
        played = play(world, episodes, name, router, generator(world.seed, Stream.ROUTER))
        table = flow_table(played, range(len(episodes)))
        flows[name] = table.assign(scenario=np.array([*SCENARIOS])[table["episode"]])
    return flows, missing


def _scenario(
    world: World,
    episode: DomainEpisode,
    comparison: Comparison,
    flows: dict[str, pd.DataFrame],
    steps: IntArray,
) -> Shown:
    evaluated = comparison.results["peak_load"].loc[EPISODE]
    return {
        "failed": packed(episode.failed[steps], "u1"),
        "surging": [np.flatnonzero(domains).tolist() for domains in episode.surging[steps]],
        "routers": [
            _day(world, table[table["scenario"] == comparison.name], steps, evaluated[name])
            for name, table in flows.items()
        ],
    }


def _day(world: World, flows: pd.DataFrame, steps: IntArray, evaluated_peak: float) -> Shown:
    """Peak load and CV are those of the step. Hops and drops count from the start of the day."""
    loads = edge_loads(world, flows)
    load_per_level = (loads.max() or 1) / LEVELS

    def so_far(values: pd.Series) -> FloatArray:
        return np.bincount(flows["step"], values, len(loads)).cumsum()[steps]

    delivered = flows["delivered"]
    hops = so_far((flows["path"].map(len) - 1) * delivered) / np.maximum(so_far(delivered), 1)
    return {
        "levels": packed(loads[steps] / load_per_level, "u1"),
        "loadPerLevel": load_per_level,
        "asEvaluated": bool(np.isclose(loads.max(axis=1).mean(), evaluated_peak)),
        "peak": loads[steps].max(axis=1).round(2).tolist(),
        "cv": [round(coefficient_of_variation(loads[step]), 2) for step in steps],
        "hops": hops.round(2).tolist(),
        "dropped": so_far(~delivered).astype(int).tolist(),
    }
