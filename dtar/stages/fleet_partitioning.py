"""The partition stage of a fleet: each shell is partitioned as a network of its own."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from dtar.arrays import IntArray
from dtar.config.loading import with_values
from dtar.envs.links.snapshots import Snapshots
from dtar.errors import InputError
from dtar.network.build import Network
from dtar.network.orbits.constellation import numbered_through
from dtar.partition.budget import Budget
from dtar.partition.nsga2 import Generation
from dtar.partition.objectives import fleet_scores
from dtar.partition.offspring import Mapper
from dtar.partition.side_by_side import ShellSearch, TaskPool, evolve_side_by_side
from dtar.progress import progress, say, tracked
from dtar.runs.folder import RunFolder
from dtar.stages.checkpoints import Interval, save_generations
from dtar.stages.partitioning import (
    Choice,
    Partitioning,
    finish_partition,
    say_budget,
    score_columns,
)

# A shell's pick routes at least this share of the fleet's load, so that it has flows to judge by.
LEAST_LOAD_SHARE = 0.01
# Between two tasks a core may turn to another shell, and progress is shown.
LONGEST_TASK_SECONDS = 10


class FleetPartitioning:
    """Making one finds every mistake in the input, and writes nothing."""

    def __init__(self, network: Network, lasts: dict[int, Generation] | None = None) -> None:
        """The search of each shell goes on from its entry in `lasts`."""
        self.network, self._lasts = network, lasts or {}
        self.searches = network.config.partition.origin == "nsga2"
        satellites = network.constellation.satellites
        self._budget = Budget.of(network.config.partition, satellites, is_fleet=True)
        # Where no shell has traffic, the first one refuses, as a single shell would.
        self._idle = (network.shell_volumes == 0) & network.shell_volumes.any()
        self._shells: list[Partitioning] = []
        for number, part in enumerate(tracked(network.split(), "Preparing", "shells")):
            own = _in_blocks(part) if self._idle[number] else self._under_its_load(part, number)
            try:
                self._shells.append(Partitioning(own, self._lasts.get(number), self._budget))
            except InputError as error:
                raise InputError(f"In shell {number}: {error}") from None

    @property
    def reference(self) -> IntArray:
        """The partition of a method that does not search."""
        return _joined([shell.reference for shell in self._shells])

    def run(self, folder: RunFolder, mapper: Mapper, pool: TaskPool | None = None) -> None:
        """Searches run in the `pool`, which only they need, and picks on the `mapper`."""
        lasts = self._search(folder, pool) if pool else {}
        choices = []
        for number, shell in enumerate(self._shells):
            if shell.searches:
                say(f"Shell {number}, at {shell.network.constellation.shells[0]}:")
            partitions = lasts[number].labels if shell.searches else shell.reference[None]
            choices.append(shell.choose_from(partitions, mapper))
        labels = _joined([choice.chosen.labels for choice in choices])
        tables = self._shell_tables(choices) | self._fleet_tables(labels)
        finish_partition(folder, self.network, labels, tables)

    def _search(self, folder: RunFolder, pool: TaskPool) -> dict[int, Generation]:
        config = self.network.config
        seconds, lasts = config.train.checkpoint_seconds, dict(self._lasts)
        shells = {number: shell for number, shell in enumerate(self._shells) if shell.searches}
        say_budget(self._budget, config.partition)
        searches = [
            ShellSearch(
                shell.network.constellation,
                shell.problem,
                self._budget.for_search(shell.network.config.partition),
                config.seed,
                min(seconds, LONGEST_TASK_SECONDS),
            )
            for shell in shells.values()
        ]
        total, interval = sum(search.config.generations for search in searches), Interval(seconds)
        done = saved = sum(last.number for last in lasts.values())
        with progress("Partitioning", total, "generations", done) as advance:
            for found in evolve_side_by_side(searches, pool, [lasts.get(at) for at in shells]):
                lasts = {at: last for at, last in zip(shells, found, strict=True) if last}
                before, done = done, sum(last.number for last in lasts.values())
                if done > saved and (interval.has_passed() or done == total):
                    save_generations(folder, lasts)
                    saved = done
                advance(done - before)
        return lasts

    def _under_its_load(self, part: Network, number: int) -> Network:
        """A pick that routes a shell alone offers it the shell's share of the fleet's load."""
        config, volumes = self.network.config, self.network.shell_volumes
        if not (self.searches and config.partition.pick == "carried" and volumes.any()):
            return part
        share = max(float(volumes[number] / volumes.sum()), LEAST_LOAD_SHARE)
        flows = config.links.flows and max(round(share * config.links.flows), config.links.reports)
        load = {"traffic.offered_gbps": share * Snapshots(self.network).offered_gbps}
        own = with_values(part.config, load | {"links.flows": flows})
        return replace(part, config=own).with_traffic(part.traffic)

    def _shell_tables(self, choices: list[Choice]) -> dict[str, pd.DataFrame]:
        """Each table of a single shell, for all shells together."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for number, (shell, choice) in enumerate(zip(self._shells, choices, strict=True)):
            for name, table in shell.tables(choice).items():
                if self._idle[number]:
                    table = table.assign(idtr=np.nan, imbalance=np.nan)
                table.insert(0, "shell", number)
                parts.setdefault(f"shell_{name}", []).append(table)
        return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}

    def _fleet_tables(self, labels: IntArray) -> dict[str, pd.DataFrame]:
        methods = [
            method
            for method in self._shells[0].references
            if all(method in shell.references for shell in self._shells)
        ]
        partitions = [labels] + [
            _joined([shell.references[method] for shell in self._shells]) for method in methods
        ]
        scores = fleet_scores(partitions, self.network.traffic, self.network.constellation.links)
        origin = "shells" if self.searches else self.network.config.partition.origin
        chosen = {"origin": origin, "chosen": True, "domains": [labels]}
        return {
            "front": pd.DataFrame(score_columns(scores[:1]) | chosen),
            "references": pd.DataFrame({"method": methods} | score_columns(scores[1:])),
        }


def _in_blocks(part: Network) -> Network:
    """A shell that carries nothing has nothing to search for, and gets the uniform blocks."""
    satellites = part.constellation.satellites
    ends = tuple(part.constellation.links.T)
    even = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(satellites, satellites))
    config = with_values(part.config, {"partition.method": "uniform"})
    return replace(part, config=config).with_traffic(replace(part.traffic, matrices=(even,)))


def _joined(partitions: list[IntArray]) -> IntArray:
    return numbered_through([labels.astype(np.int64) for labels in partitions])
