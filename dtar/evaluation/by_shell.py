"""The figures of episodes between domains, for each shell of a fleet."""

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray
from dtar.envs.domains.simulator import DROPPED
from dtar.evaluation.metrics import mean_where
from dtar.evaluation.rollout import Rollout
from dtar.network.graph.adjacency import NONE


def shell_metrics(played: Rollout, numbers: range) -> pd.DataFrame:
    """A row for each episode and shell, on the shell's own flows and edges.

    `numbers` are the episodes of `played`. The figures of flows are NaN where a shell had none.
    """
    simulator, world = played.simulator, played.simulator.world
    shell, hops = world.graph.shell, simulator.state.hops
    shells, delivered = range(shell.max() + 1), hops != DROPPED
    edge_shell = shell[world.graph.edges[:, 0]]
    cv, peak_load = np.zeros((2, len(numbers), len(shells)))
    for row in simulator.rows:
        loads = _edge_loads(played, row)
        for number in shells:
            own = loads[:, edge_shell == number]
            mean = own.mean(axis=1)
            cv[row, number] = (own.std(axis=1) / np.where(mean > 0, mean, 1)).mean()
            peak_load[row, number] = own.max(axis=1).mean()
    tables = []
    for number in shells:
        sent = shell[simulator.episodes.source] == number
        mean_hops, success_rate = mean_where(hops, sent & delivered), mean_where(delivered, sent)
        columns = {
            "episode": numbers,
            "shell": number,
            "flows": sent.sum(axis=1),
            "cv": cv[:, number],
            "peak_load": peak_load[:, number],
            "hops": mean_hops,
            "delay_ms": mean_hops * world.hop_delay_ms,
            "success_rate": success_rate,
            "loss_rate": 1 - success_rate,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _edge_loads(played: Rollout, row: int) -> FloatArray:
    """W at the end of each step of one episode, (steps, edges)."""
    simulator, world = played.simulator, played.simulator.world
    loads = np.zeros((world.rules.steps, len(world.graph.edges)))
    for flow in np.flatnonzero(simulator.state.hops[row] != DROPPED):
        path = played.paths[flow][row]
        path = path[path != NONE]
        edges = world.graph.edge_between[path[:-1], path[1:]]
        np.add.at(
            loads[simulator.episodes.step[row, flow]], edges, simulator.episodes.size[row, flow]
        )
    for step in range(1, len(loads)):
        loads[step] += world.rules.load_decay * loads[step - 1]
    return loads
