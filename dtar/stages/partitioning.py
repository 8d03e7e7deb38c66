"""The partition stage."""

from typing import Any

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.partition import OBJECTIVES
from dtar.errors import InputError
from dtar.evaluation.picking import candidates, routed_pick
from dtar.network.build import Network
from dtar.partition.front import Front, front_of, scores_of
from dtar.partition.nsga2 import Generation, evolve
from dtar.partition.offspring import Mapper
from dtar.partition.problem import PartitionProblem, problem_of
from dtar.partition.references import has_metis, metis_partition, uniform_partition
from dtar.progress import progress, say
from dtar.runs.constellation import store_constellation
from dtar.runs.folder import CHECKPOINTS, RunFolder
from dtar.stages.checkpoints import Interval, save_generation


class Partitioning:
    """Making one finds every mistake in the input, and writes nothing."""

    def __init__(self, network: Network, last: Generation | None = None) -> None:
        """A search goes on from `last`."""
        self.network, self.method = network, network.config.partition.method
        self.searches, self._last = self.method == "nsga2", last
        if self.method == "metis" and not has_metis():
            raise InputError(
                "partition.method=metis needs pymetis, which is not installed. Run `pip install "
                "pymetis`, which on ARM Linux needs a C++ compiler, or choose another method."
            )
        self._problem: PartitionProblem = problem_of(network)
        self._references = {"uniform": uniform_partition(network.constellation, self._problem)}
        if (metis := metis_partition(self._problem, network.config.seed)) is not None:
            self._references["metis"] = metis
        elif self.method == "metis":
            raise InputError(
                "METIS gave no partition that the repair could bring within the size limits. "
                "Lower partition.min_size or raise partition.max_size."
            )

    @property
    def reference(self) -> IntArray:
        """The partition of a method that does not search."""
        return self._references[self.method]

    def run(self, folder: RunFolder, mapper: Mapper) -> None:
        if not has_metis():
            say("The METIS reference is left out, since pymetis is not installed.")
        partitions = self._search(folder, mapper) if self.searches else self.reference[None]
        front = front_of(partitions, self._problem, self.network.config.partition.objectives)
        self._store(folder, front, with_traffic_to_route(front, self._pick(front)))
        folder.finish("partition")
        folder.remove(CHECKPOINTS["partition"])

    def _search(self, folder: RunFolder, mapper: Mapper) -> IntArray:
        config, constellation = self.network.config, self.network.constellation
        last, interval = self._last, Interval(config.train.checkpoint_seconds)
        search = evolve(constellation, self._problem, config.partition, config.seed, mapper, last)
        generations, done = config.partition.generations, last.number if last else 0
        with progress("Partitioning", generations, "generations", done) as advance:
            for last in search:
                if interval.has_passed() or last.number == generations:
                    save_generation(folder, last)
                advance(1)
        assert last is not None
        return last.labels

    def _pick(self, front: Front) -> int:
        config = self.network.config.partition
        tries = len(candidates(front, config.pick_candidates))
        if config.pick == "equal" or tries == 1:
            return front.equal_weight_pick()
        with progress("Picking", tries, "partitions") as advance:
            return routed_pick(self.network, front, advance)

    def _store(self, folder: RunFolder, front: Front, chosen: int) -> None:
        labels = front.labels.astype(np.int64)
        members = _score_columns(front.scores) | {
            "chosen": np.arange(len(labels)) == chosen,
            "domains": list(labels),
        }
        reference_scores = scores_of(np.array(list(self._references.values())), self._problem)
        references = {"method": list(self._references)} | _score_columns(reference_scores)
        store_constellation(folder, self.network.constellation, labels[chosen])
        folder.write_table("front", pd.DataFrame(members))
        folder.write_table("references", pd.DataFrame(references))


def _score_columns(scores: FloatArray) -> dict[str, Any]:
    columns: dict[str, Any] = dict(zip(OBJECTIVES, scores.T, strict=True))
    return columns | {"cut": columns["cut"].astype(np.int64)}


def with_traffic_to_route(front: Front, chosen: int) -> int:
    """With few cities, the front's last partitions may keep every flow inside a domain."""
    with_traffic = np.count_nonzero(~np.isclose(front.idtr, 1, rtol=0, atol=1e-12))
    return min(chosen, max(int(with_traffic) - 1, 0))
