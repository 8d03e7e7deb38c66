"""The figures of episodes between domains, for each shell of a fleet."""

import numpy as np
import pandas as pd

from dtar.envs.domains.simulator import DROPPED
from dtar.evaluation.domains.metrics import mean_where
from dtar.evaluation.domains.rollout import Rollout
from dtar.evaluation.trace import edge_loads, flow_table


def shell_metrics(played: Rollout, numbers: range) -> pd.DataFrame:
    """A row for each episode and shell, on the shell's own flows and edges.

    `numbers` are the episodes of `played`. The figures of flows are NaN where a shell had none.
    """
    simulator, world = played.simulator, played.simulator.world
    shell, hops = world.graph.shell, simulator.state.hops
    shells, delivered = range(shell.max() + 1), hops != DROPPED
    edge_shell = shell[world.graph.edges[:, 0]]
    cv, peak_load = np.zeros((2, len(numbers), len(shells)))
    trace = flow_table(played, numbers)
    for row, episode in enumerate(numbers):
        loads = edge_loads(world, trace[trace["episode"] == episode])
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
