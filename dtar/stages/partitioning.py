"""The partition stage."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.partition import OBJECTIVES, PartitionConfig
from dtar.errors import InputError, RunError
from dtar.evaluation.domains.routed_pick import candidates, routed_pick
from dtar.evaluation.links.carried_pick import ROUNDS, carried_pick
from dtar.network.build import Network
from dtar.partition.budget import WHOLE, Budget
from dtar.partition.candidates import Candidate, candidates_of
from dtar.partition.front import Front, front_of, scores_of, with_traffic_to_route
from dtar.partition.nsga2 import Generation, evolve
from dtar.partition.objectives import columns_of, costs_of
from dtar.partition.offspring import Mapper
from dtar.partition.problem import LABEL, PartitionProblem, problem_of
from dtar.partition.references import has_metis, metis_partition, uniform_partition
from dtar.progress import progress, say
from dtar.runs.constellation import constellation_tables, orbits_file
from dtar.runs.files import content_hash, table_contents
from dtar.runs.folder import RunFolder
from dtar.runs.integrity import Damaged, files_of
from dtar.runs.layout import CHECKPOINTS, ORBITS
from dtar.runs.reading import SATELLITES, chosen_domains, read_columns
from dtar.stages.checkpoints import Interval, save_generation


class Choice(NamedTuple):
    front: Front
    chosen: Candidate
    candidates: pd.DataFrame | None = None
    """The rows of `candidates.parquet`, where the pick routed snapshots."""


class Partitioning:
    """Making one finds every mistake in the input, and writes nothing."""

    def __init__(
        self, network: Network, last: Generation | None = None, budget: Budget | None = None
    ) -> None:
        """A search goes on from `last`. A shell is given its fleet's `budget`."""
        self._budget = budget or Budget.of(
            network.config.partition, network.constellation.satellites
        )
        self.network, self.method = network, network.config.partition.origin
        self.searches, self._last = self.method == "nsga2", last
        if self.method == "metis" and not has_metis():
            raise InputError(
                "partition.method=metis needs pymetis, which is not installed. Run `pip install "
                "pymetis`, which on ARM Linux needs a C++ compiler, or choose another method."
            )
        self.problem: PartitionProblem = problem_of(network)
        if last is not None:
            self._check_fits(last)
        self.references: dict[str, IntArray] = {}
        # Beside a given partition, the blocks are only there to compare with.
        with suppress(*([InputError] if self.method == "file" else [])):
            self.references["uniform"] = uniform_partition(network.constellation, self.problem)
        if (metis := metis_partition(self.problem, network.config.seed)) is not None:
            self.references["metis"] = metis
        elif self.method == "metis":
            raise InputError(
                "METIS gave no partition that the repair could bring within the size limits. "
                "Lower partition.min_size or raise partition.max_size."
            )

    @property
    def reference(self) -> IntArray:
        """The partition of a method that does not search."""
        given = self.network.given_domains
        return self.references[self.method] if given is None else given.astype(LABEL)

    def run(self, folder: RunFolder, mapper: Mapper) -> None:
        choice = self.choose(mapper, lambda last: save_generation(folder, last))
        finish_partition(folder, self.network, choice.chosen.labels, self.tables(choice))

    def choose(
        self, mapper: Mapper, save: Callable[[Generation], None] = lambda generation: None
    ) -> Choice:
        """The partition and what it was picked from. `save` gets the generations to resume from."""
        partitions = self._search(mapper, save) if self.searches else self.reference[None]
        return self.choose_from(partitions, mapper)

    def choose_from(self, partitions: IntArray, mapper: Mapper) -> Choice:
        """As `choose`, from the `partitions` that a search has ended with."""
        config = self.network.config.partition
        front = front_of(partitions, self.problem, config.objectives)
        if not self.searches:
            return Choice(front, Candidate(self.method, self.reference))
        if config.pick == "carried":
            return self._pick_by_carried(front, mapper)
        member = with_traffic_to_route(front, self._pick(front))
        return Choice(front, Candidate("search", front.labels[member]))

    def _search(self, mapper: Mapper, save: Callable[[Generation], None]) -> IntArray:
        config, constellation = self.network.config, self.network.constellation
        last, interval = self._last, Interval(config.train.checkpoint_seconds)
        say_budget(self._budget, config.partition)
        settings = self._budget.for_search(config.partition)
        search = evolve(constellation, self.problem, settings, config.seed, mapper, last)
        generations, done = settings.generations, last.number if last else 0
        with progress("Partitioning", generations, "generations", done) as advance:
            for last in search:
                if interval.has_passed() or last.number == generations:
                    save(last)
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

    def _pick_by_carried(self, front: Front, mapper: Mapper) -> Choice:
        network, members = self.network, self.network.config.partition.pick_candidates
        tried = candidates_of(
            network.constellation, self.problem, self.references, front, members, self._budget
        )
        if len(tried) == 1:
            return Choice(front, tried[0])
        partitions = np.array([candidate.labels for candidate in tried])
        network = replace(network, config=self._budget.for_routing(network.config))
        with progress("Picking", ROUNDS, "rounds") as advance:
            chosen, rounds = carried_pick(network, partitions, mapper, advance)
        described = pd.DataFrame(
            {"origin": [candidate.origin for candidate in tried]}
            | score_columns(scores_of(partitions, self.problem))
            | {"chosen": np.arange(len(tried)) == chosen}
        )
        return Choice(front, tried[chosen], rounds.join(described, on="candidate"))

    def _front_table(self, front: Front, chosen: Candidate) -> pd.DataFrame:
        """The front, and in a last row the chosen partition if the front does not hold it."""
        labels = front.labels
        if not (labels == chosen.labels).all(axis=1).any():
            labels = np.vstack([labels, chosen.labels])
        is_chosen = (labels == chosen.labels).all(axis=1)
        columns = score_columns(scores_of(labels, self.problem)) | {
            "origin": np.where(is_chosen, chosen.origin, "search"),
            "chosen": is_chosen,
            "domains": list(labels.astype(np.int64)),
        }
        return pd.DataFrame(columns)

    def tables(self, choice: Choice) -> dict[str, pd.DataFrame]:
        """What the run folder keeps of the `choice`, by the name of each table."""
        partitions = np.array(list(self.references.values()), dtype=LABEL)
        reference_scores = scores_of(
            partitions.reshape(-1, len(choice.chosen.labels)), self.problem
        )
        references = {"method": list(self.references)} | score_columns(reference_scores)
        return {
            "front": self._front_table(choice.front, choice.chosen),
            "references": pd.DataFrame(references),
        } | ({} if choice.candidates is None else {"candidates": choice.candidates})

    def _check_fits(self, last: Generation) -> None:
        """A release that read the orbit file differently has searched another network."""
        columns = columns_of(self.network.config.partition.objectives)
        if last.labels.shape[1] != self.network.constellation.satellites or not np.allclose(
            costs_of(last.labels[:1].astype(LABEL), self.problem)[:, columns], last.costs[:1]
        ):
            raise InputError(
                "The unfinished search was made on other satellites or links than the inputs give "
                "now, so it cannot go on. Use --force to start it again."
            )


def say_budget(budget: Budget, config: PartitionConfig) -> None:
    if budget != WHOLE:
        settings = budget.for_search(config)
        say(
            f"On a network this large, the search has {settings.generations} generations, with "
            f"{settings.local_search} annealing moves a satellite in each. For more, raise "
            "partition.budget_satellites."
        )


def finish_partition(
    folder: RunFolder, network: Network, labels: IntArray, tables: dict[str, pd.DataFrame]
) -> None:
    """Stores the domain of each satellite and the `tables`, and marks the stage as done."""
    if not has_metis():
        say("The METIS reference is left out, since pymetis is not installed.")
    stored = constellation_tables(network.constellation, labels.astype(np.int64))
    files = table_contents(stored | tables)
    if network.config.constellation.elements is not None:
        files[ORBITS] = orbits_file(network.constellation)
    restores = folder.is_done("partition")
    if restores and not _is_the_stored(folder, stored, files[SATELLITES]):
        folder.remove(CHECKPOINTS["partition"])
        raise RunError(
            f"The partition of {folder.path} cannot be restored, since a new one differs from it. "
            "Restore its files from a copy, or start a new run."
        )
    folder.finish("partition", files, old=[CHECKPOINTS["partition"]], outdates=not restores)
    if restores:
        say("The partition's files are restored.")


def _is_the_stored(folder: RunFolder, tables: dict[str, pd.DataFrame], satellites: bytes) -> bool:
    """Whether what is left of a damaged partition shows that `tables` hold the same one."""
    with suppress(Damaged):
        if not np.array_equal(folder.table("links"), tables["links"]):
            return False
    witnesses = [chosen_domains(folder.path)]
    with suppress(Damaged):
        witnesses.append(read_columns(folder.path, SATELLITES, "domain")["domain"].to_pylist())
    recorded = files_of(folder.path, folder.record, "partition").get(SATELLITES)
    return (
        recorded == content_hash(satellites) or tables["satellites"]["domain"].tolist() in witnesses
    )


def score_columns(scores: FloatArray) -> dict[str, Any]:
    columns: dict[str, Any] = dict(zip(OBJECTIVES, scores.T, strict=True))
    return columns | {"cut": columns["cut"].astype(np.int64)}
