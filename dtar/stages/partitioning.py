"""The partition stage."""

from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from dtar.arrays import IntArray
from dtar.errors import InputError
from dtar.evaluation.picking import candidates, routed_pick
from dtar.network.build import Network
from dtar.partition.brood import Mapper
from dtar.partition.front import Front, front_of, scores
from dtar.partition.landscape import Landscape, landscape_of
from dtar.partition.references import metis_partition, uniform_partition
from dtar.partition.search import Generation, evolve
from dtar.progress import progress
from dtar.runs.files import replacing
from dtar.runs.folder import RunFolder
from dtar.stages.checkpoints import Interval, unreadable

CHECKPOINT = "checkpoints/partition.npz"


class Partitioning:
    """Making one finds every mistake in the input, and writes nothing."""

    def __init__(self, network: Network) -> None:
        self.network, self.method = network, network.config.partition.method
        self._landscape: Landscape = landscape_of(network)
        self._references = {"uniform": uniform_partition(network.constellation, self._landscape)}
        if (metis := metis_partition(self._landscape, network.config.seed)) is not None:
            self._references["metis"] = metis
        elif self.method == "metis":
            raise InputError(
                "METIS gave no partition that the repair could bring within the size limits. "
                "Lower partition.min_size or raise partition.max_size."
            )

    def run(self, folder: RunFolder, mapper: Mapper) -> None:
        """Goes on from the folder's checkpoint, if it has one."""
        if self.method == "nsga2":
            partitions = self._search(folder.path / CHECKPOINT, mapper)
        else:
            partitions = self._references[self.method][None]
        front = front_of(partitions, self._landscape)
        self._store(folder, front, self._pick(front))
        folder.finish("partition")
        folder.remove(CHECKPOINT)

    def _search(self, checkpoint: Path, mapper: Mapper) -> IntArray:
        config, constellation = self.network.config, self.network.constellation
        last, interval = _load(checkpoint), Interval(config.train.checkpoint_seconds)
        search = evolve(constellation, self._landscape, config.partition, config.seed, mapper, last)
        generations, done = config.partition.generations, last.number if last else 0
        with progress("Partitioning", generations, "generations", done) as advance:
            for last in search:
                if interval.has_passed() or last.number == generations:
                    with replacing(checkpoint) as file:
                        np.savez(file, **last._asdict())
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
        constellation, labels = self.network.constellation, front.labels.astype(np.int64)
        satellites = {
            "satellite": range(constellation.satellites),
            "name": constellation.names,
            "plane": constellation.plane,
            "slot": constellation.slot,
            "domain": labels[chosen],
        }
        members = {
            "idtr": front.idtr,
            "imbalance": front.imbalance,
            "chosen": np.arange(len(labels)) == chosen,
            "domains": list(labels),
        }
        references = [
            (method, *scores(partition, self._landscape))
            for method, partition in self._references.items()
        ]
        folder.write_table("satellites", pd.DataFrame(satellites))
        folder.write_table("links", pd.DataFrame(constellation.links, columns=["a", "b"]))
        folder.write_table("front", pd.DataFrame(members))
        folder.write_table(
            "references", pd.DataFrame(references, columns=["method", "idtr", "imbalance"])
        )


def _load(checkpoint: Path) -> Generation | None:
    if not checkpoint.exists():
        return None
    try:
        with np.load(checkpoint) as saved:
            return Generation(**saved)._replace(number=int(saved["number"]))
    except (OSError, ValueError, TypeError, EOFError, BadZipFile):
        raise unreadable(checkpoint) from None
