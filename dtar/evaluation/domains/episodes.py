"""The paper's evaluation: routers between domains, on the same episodes of each scenario."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from dtar.catalogue.scenarios import SCENARIOS, scenario_number
from dtar.envs.domains.episodes import numbered_episode
from dtar.envs.domains.world import World
from dtar.evaluation.domains.by_shell import shell_metrics
from dtar.evaluation.domains.metrics import episode_metrics
from dtar.evaluation.domains.rollout import batches, play
from dtar.evaluation.trace import fault_table, flow_table
from dtar.routers.domains.protocol import Router
from dtar.seeds import Stream, generator


class Evaluation(NamedTuple):
    episodes: pd.DataFrame
    flows: pd.DataFrame | None
    faults: pd.DataFrame | None
    shell_episodes: pd.DataFrame | None = None
    """Only for a fleet of several shells."""


def evaluate_routers(
    world: World,
    routers: Mapping[str, Router],
    episodes: int,
    stream: Stream = Stream.EVALUATION,
    scenarios: Iterable[str] = SCENARIOS,
    trace: bool = False,
    advance: Callable[[int], None] = lambda played: None,
) -> Evaluation:
    """`advance` is told how many episodes have just been played."""
    metrics, flows, faults, by_shell = [], [], [], []
    for scenario in scenarios:
        for numbers in batches(episodes):
            drawn = [numbered_episode(world, stream, scenario, number) for number in numbers]
            if trace:
                faults.append(labelled(fault_table(world, drawn, numbers), scenario=scenario))
            for name, router in routers.items():
                key = stream, scenario_number(scenario), numbers.start
                played = play(
                    world, drawn, name, router, generator(world.seed, Stream.ROUTER, *key)
                )
                figures = pd.DataFrame({"episode": numbers} | episode_metrics(played.simulator))
                metrics.append(labelled(figures, router=name, scenario=scenario))
                if world.graph.shell.any():
                    table = shell_metrics(played, numbers)
                    by_shell.append(labelled(table, router=name, scenario=scenario))
                if trace:
                    table = flow_table(played, numbers)
                    flows.append(labelled(table, router=name, scenario=scenario))
                advance(len(numbers))
    return Evaluation(
        pd.concat(metrics, ignore_index=True),
        pd.concat(flows, ignore_index=True) if trace else None,
        pd.concat(faults, ignore_index=True) if trace else None,
        pd.concat(by_shell, ignore_index=True) if by_shell else None,
    )


def labelled(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    """`table` with a constant column in front for each label."""
    return table.assign(**labels)[[*labels, *table.columns]]
