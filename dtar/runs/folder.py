"""A run folder, whose record and files change together."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from dtar.config.loading import input_files, with_values
from dtar.config.offered_load import LoadScale
from dtar.config.schema import Config
from dtar.config.stored import stored_config
from dtar.errors import InputError
from dtar.runs import reading
from dtar.runs.files import content_hash, file_hash, json_bytes, table_contents
from dtar.runs.inputs import Inputs, read_inputs
from dtar.runs.integrity import HASHES, all_files, damage, faults_in, files_of, hashes_for
from dtar.runs.layout import (
    CHECKPOINTS,
    DEPENDENTS,
    ORBITS,
    RAY_LOG,
    RECORD,
    RESULTS,
    TRAINING_LOG,
    WORK,
    Stage,
    table_file,
)
from dtar.runs.migration import LOAD_SCALE
from dtar.runs.record import is_run, new_record, read_record
from dtar.runs.transaction import located, replace_all

if TYPE_CHECKING:
    import pandas as pd

    from dtar.arrays import IntArray
    from dtar.network.build import Network
    from dtar.network.orbits.constellation import Constellation

__all__ = ["CHECKPOINTS", "RAY_LOG", "RECORD", "TRAINING_LOG", "RunFolder", "Stage", "file_hash"]
Files = Mapping[str, bytes | Path]
"""By their names in the folder: the content, or a file to copy."""


class RunFolder:
    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        self.path, self.record = path, record
        self.config = self.with_own_inputs(self.portable_config)
        """Its file keys point into `inputs/`."""

    @classmethod
    def open(cls, path: str | Path) -> Self:
        return cls(Path(path), read_record(Path(path)))

    @classmethod
    def create(
        cls,
        path: Path,
        config: Config,
        inputs: Inputs | None = None,
        scale: LoadScale | None = None,
    ) -> Self:
        """A run with no stage done, in place of any that was there.

        `inputs` are the bytes that were read of the config's files. By default they are read now.
        """
        inputs = read_inputs(config) if inputs is None else inputs
        record = new_record(config, inputs, scale or LoadScale.of(config))
        old = [*_left_by("partition"), *cls.open(path).input_copies()] if is_run(path) else []
        files = {entry["file"]: inputs[key] for key, entry in record["inputs"].items()}
        replace_all(path, files | {RECORD: json_bytes(record)}, old)
        return cls(path, record)

    @property
    def portable_config(self) -> Config:
        """Its files are named from the run folder, so it tells nothing of the machine."""
        return stored_config(self.record["config"])

    @property
    def evaluated_config(self) -> Config:
        """The config with the overrides of the last `dtar evaluate`."""
        return self.config_of("evaluate")

    def config_of(self, stage: Stage) -> Config:
        """The config with the overrides that a stage recorded."""
        return with_values(self.config, self.record["stages"].get(stage, {}).get("overrides", {}))

    def with_own_inputs(self, config: Config) -> Config:
        """`config`, with the run's copy in place of each input file that it has one of."""
        copies = {
            key: str(located(self.path.absolute(), entry["file"]))
            for key, entry in self.record["inputs"].items()
            if key in input_files(config)
        }
        return with_values(config, copies)

    def input_copies(self) -> list[str]:
        """The files in `inputs/` that the record lists."""
        listed = {entry["file"] for entry in self.record["inputs"].values()}
        present = (f"inputs/{file.name}" for file in self.path.glob("inputs/*"))
        return [name for name in present if name in listed]

    def is_done(self, stage: Stage) -> bool:
        return stage in self.record["stages"]

    def is_whole(self, stage: Stage) -> bool:
        """Done, and with every file as it was written."""
        hashes = files_of(self.path, self.record, stage)
        return self.is_done(stage) and not any(faults_in(self.path, hashes))

    def has_work(self, stage: Stage) -> bool:
        """Whether starting the stage afresh would lose something."""
        return self.is_done(stage) or (self.path / CHECKPOINTS[stage]).exists()

    def require(self, stage: Stage, or_else: str = "") -> None:
        if not self.is_done(stage):
            mend = (
                f"run --out {self.path} --resume"
                if stage == "partition"
                else f"{stage} {self.path}"
            )
            if stage == "train" and self.has_work(stage):
                mend += " --resume"
            raise InputError(
                f"The {stage} stage of {self.path} is not done. Run `dtar {mend}`{or_else}."
            )

    def check_files(self, *names: str) -> None:
        """Refuses, at once, all that are missing or damaged of those that a stage wrote."""
        record = read_record(self.path)
        hashes = {n: sha256 for n, sha256 in all_files(self.path, record).items() if n in names}
        if faults := dict(faults_in(self.path, hashes)):
            raise damage(self.path, record, faults)

    def has_table(self, name: str) -> bool:
        """Whether a stage wrote it. If it is lost, `table` says so."""
        return table_file(name) in all_files(self.path, read_record(self.path))

    def table(self, name: str) -> "pd.DataFrame":
        return reading.read_table(self.path, name)

    def labels(self) -> "IntArray":
        """The domain of each satellite."""
        self.require("partition")
        return reading.read_labels(self.path)

    def network(self, config: Config | None = None, as_partitioned: bool = True) -> "Network":
        """The run's network, under a `config` that may differ in keys that leave it the same.

        Unless it is asked for `as_partitioned`, the satellites come from the orbit file again.
        """
        from dtar.network.build import build_network

        for entry in self.record["inputs"].values():
            if any(faults_in(self.path, {entry["file"]: entry["sha256"]})):
                raise InputError(
                    f"{self.path / entry['file']} is missing, or is not the file that this run "
                    "was made with. Restore it, or start a new run."
                )
        stored = self._constellation() if as_partitioned and self.is_done("partition") else None
        literal = "input_reading" not in self.record
        config = self.with_own_inputs(config or self.config)
        return build_network(config, stored, literal, LoadScale(**self.record[LOAD_SCALE]))

    def evaluated_network(self) -> "Network":
        """As the last evaluation met it. In 0.2.0 other links changed the load too."""
        facts = self.record["stages"].get("evaluate", {})
        scale = LoadScale(**facts.get(LOAD_SCALE, self.record[LOAD_SCALE]))
        return replace(self.network(self.evaluated_config), stored_scale=scale)

    def finish(
        self,
        stage: Stage,
        files: Files | None = None,
        old: Iterable[str] = (),
        outdates: bool = True,
        **facts: Any,
    ) -> None:
        """Puts `files` in place of the stage's results and of `old`, and records the stage as done.

        Unless the results are only restored, that `outdates` the stages that build on them.
        """
        dropped = DEPENDENTS[stage] if outdates else ()
        record = self._without(dropped)
        record["stages"][stage] = facts | {HASHES: {}}
        results = [name for own in (stage, *dropped) for name in RESULTS[own]]
        self._change(record, files or {}, [*results, *old])

    def reset(self, stage: Stage, config: Config | None = None) -> None:
        """Removes a stage and those that build on it, and stores the `config` of its new start."""
        self._change(self._without([stage, *DEPENDENTS[stage]]), {}, _left_by(stage), config)

    def reconfigure(self, config: Config) -> None:
        """Stores a config that has the same input files."""
        self._change(self._without([]), {}, [], config)

    def write(self, files: Files) -> None:
        self._change(self._without([]), files, [])

    def write_table(self, name: str, table: "pd.DataFrame") -> None:
        self.write(table_contents({name: table}))

    def remove(self, *names: str) -> None:
        self._change(self._without([]), {}, names)

    def _without(self, stages: Iterable[Stage]) -> dict[str, Any]:
        """A copy of the record."""
        record = deepcopy(self.record)
        for stage in stages:
            record["stages"].pop(stage, None)
        return record

    def _change(
        self, record: dict[str, Any], files: Files, old: Iterable[str], config: Config | None = None
    ) -> None:
        for name in (*(old := list(old)), *files):
            hashes = hashes_for(record, name)
            if isinstance(content := files.get(name), bytes):
                hashes[name] = content_hash(content)
            else:
                hashes.pop(name, None)
        if config:
            copies = {key: entry["file"] for key, entry in record["inputs"].items()}
            record["config"] = with_values(config, copies).model_dump(mode="json")
        replace_all(self.path, {**files, RECORD: json_bytes(record)}, old)
        self.record, self.config = record, self.with_own_inputs(config or self.config)

    def _constellation(self) -> "Constellation | None":
        if self.config.constellation.elements is None:
            return None
        from dtar.runs.constellation import stored_constellation

        satellites, links = self.table("satellites"), self.table("links")
        if "shell" not in satellites:
            return stored_constellation(satellites, links, Path(self.config.constellation.elements))
        orbits = reading.read_file(self.path, ORBITS)
        try:
            return stored_constellation(satellites, links, orbits)
        except (ValueError, KeyError, TypeError):
            raise reading.damaged(self.path, ORBITS) from None


def _left_by(first: Stage) -> list[str]:
    stages = first, *DEPENDENTS[first]
    return [name for stage in stages for name in (*RESULTS[stage], *WORK.get(stage, ()))]
