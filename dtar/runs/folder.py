"""A run folder: its record `run.json`, its copies of the inputs, and its tables."""

import hashlib
import platform
import shutil
from contextlib import ExitStack, suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from dtar import __version__
from dtar.config.loading import changed_keys, input_files, with_values
from dtar.config.schema import Config
from dtar.config.stored import stored_config
from dtar.errors import InputError
from dtar.runs.files import reading_record, replacing, write_json, write_table, writing
from dtar.runs.migration import migrated

if TYPE_CHECKING:
    import pandas as pd

    from dtar.arrays import IntArray
    from dtar.network.build import Network

FORMAT = 1
RECORD = "run.json"
ORBITS = "orbits.json"
RAY_LOG = "ray.log"
TRAINING_LOG = "tensorboard/training"
BEST_CONFIG = "best.yaml"
TRIALS_CHECKPOINT = "checkpoints/trials.json"
Stage = Literal["partition", "train", "evaluate", "capacity", "report"]
CHECKPOINTS: dict[Stage, str] = {
    "partition": "checkpoints/partition.npz",
    "train": "checkpoints/training.pt",
}
# What each stage leaves, in the order of the stages.
OUTPUTS: dict[Stage, tuple[str, ...]] = {
    "partition": (
        "satellites.parquet",
        "links.parquet",
        ORBITS,
        "front.parquet",
        "references.parquet",
        "candidates.parquet",
        "shell_front.parquet",
        "shell_references.parquet",
        "shell_candidates.parquet",
        # These hold only for the partition that they were made on.
        "checkpoints",
        "baselines",
        "tensorboard",
        "trials.parquet",
        BEST_CONFIG,
    ),
    "train": ("training.parquet", "policy", TRAINING_LOG, CHECKPOINTS["train"]),
    "evaluate": (
        "throughput.parquet",
        "shell_throughput.parquet",
        "snapshots.parquet",
        "delays.parquet",
        "link_loads.parquet",
        "lost_flows.parquet",
        "coarse_curve.parquet",
        "link_flows.parquet",
        "link_states.parquet",
        "episodes.parquet",
        "shell_episodes.parquet",
        "link_episodes.parquet",
        "flows.parquet",
        "faults.parquet",
        "bounds.parquet",
    ),
    "capacity": ("capacity.parquet", "capacity_curve.parquet", "shell_capacity.parquet"),
    "report": ("report.html",),
}
NO_EFFECT_ON_CAPACITY = ("evaluate.", "traffic.offered_gbps")
REPRODUCTION_RECORD = "reproduce.json"
LIBRARIES = ("numpy", "scipy", "numba", "pymoo", "sgp4", "torch", "torch-geometric", "ray")


class RunFolder:
    def __init__(self, path: Path, record: dict[str, Any]) -> None:
        self.path, self.record = path, record
        stored = self.portable_config
        inputs = {key: str(path.absolute() / file) for key, file in input_files(stored).items()}
        self.config = with_values(stored, inputs)
        """Its file keys point into `inputs/`."""

    @classmethod
    def open(cls, path: str | Path) -> Self:
        path = Path(path)
        if (path / REPRODUCTION_RECORD).is_file():
            raise InputError(
                f"{path} is a reproduction, not a run. "
                f"`dtar reproduce --out {path} --resume` writes its tables and report."
            )
        if not (path / RECORD).is_file():
            fault = f"it has no {RECORD}" if path.is_dir() else "there is no such folder"
            raise InputError(f"{path} is no run: {fault}. `dtar run --out {path}` makes one.")
        with reading_record(path / RECORD, FORMAT, "run") as record:
            if not all(isinstance(record[part], dict) for part in ("config", "inputs", "stages")):
                raise TypeError("a part is not an object")
            if not all(entry["file"] and entry["sha256"] for entry in record["inputs"].values()):
                raise TypeError("an input has no file or hash")
            return cls(path, migrated(record))

    @classmethod
    def create(cls, path: Path, config: Config) -> Self:
        """A run with no stage done, in place of any that was there."""
        earlier = cls.open(path) if (path / RECORD).exists() else None
        inputs: dict[str, dict[str, str]] = {}
        # Every input is copied before anything goes, since it may lie in the earlier run.
        with ExitStack() as copies:
            for key, source in input_files(config).items():
                taken = any(Path(other["file"]).name == source.name for other in inputs.values())
                file = f"inputs/{key}-{source.name}" if taken else f"inputs/{source.name}"
                copy = copies.enter_context(replacing(path / file))
                with source.open("rb") as original:
                    shutil.copyfileobj(original, copy)
                copy.flush()
                inputs[key] = {"file": file, "sha256": file_hash(source)}
            if earlier:
                # Under the earlier record, so that no kill leaves its checkpoints with the new one.
                earlier.reset("partition")
        stored = with_values(config, {key: entry["file"] for key, entry in inputs.items()})
        record = {
            "format": FORMAT,
            "config": stored.model_dump(mode="json"),
            "versions": {"dtar": __version__, "python": platform.python_version()}
            | {name: version(name) for name in LIBRARIES},
            "inputs": inputs,
            "stages": {},
        }
        folder = cls(path, record)
        folder._save()
        if earlier:
            for name in earlier._copies() - folder._copies():
                folder.remove(f"inputs/{name}")
        return folder

    def is_done(self, stage: Stage) -> bool:
        return stage in self.record["stages"]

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

    def finish(self, stage: Stage, **facts: Any) -> None:
        self.record["stages"][stage] = facts
        self._save()

    def reopen(self, first: Stage, keep: Stage | None = None) -> None:
        """Marks a stage and the later ones, but for `keep`, as not done, and leaves their files."""
        for stage in _from(first, keep):
            self.record["stages"].pop(stage, None)
        self._save()

    def reset(self, first: Stage, keep: Stage | None = None) -> None:
        """As `reopen`, and removes what those stages left."""
        self.reopen(first, keep)
        for stage in _from(first, keep):
            for name in OUTPUTS[stage]:
                self.remove(name)

    def remove(self, name: str) -> None:
        path = self.path / name
        with writing(path):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def reconfigure(self, config: Config) -> None:
        """Stores a config that has the same input files."""
        files = {key: entry["file"] for key, entry in self.record["inputs"].items()}
        self.record["config"] = with_values(config, files).model_dump(mode="json")
        self.config = config
        self._save()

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

    def capacity_differs(self, config: Config, policy: str | None) -> list[str]:
        """What sets the stored capacities apart from an evaluation: keys, and `policy`."""
        keys = changed_keys(config, self.config_of("capacity"))
        differing = [key for key in keys if not key.startswith(NO_EFFECT_ON_CAPACITY)]
        return differing + ["policy"] * (policy != self.record["stages"]["capacity"]["policy"])

    def has_table(self, name: str) -> bool:
        return (self.path / f"{name}.parquet").is_file()

    def table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        path = self.path / f"{name}.parquet"
        try:
            return pd.read_parquet(path)
        except (OSError, ValueError) as error:
            fault = "is damaged" if path.exists() else "is missing"
            present = ", ".join(sorted(file.stem for file in self.path.glob("*.parquet")))
            listed = "" if path.exists() else f" The run's tables are: {present or 'none'}."
            raise InputError(f"{path} {fault}. Run the stage that writes it.{listed}") from error

    def write_table(self, name: str, table: "pd.DataFrame") -> None:
        write_table(self.path / f"{name}.parquet", table)

    def labels(self) -> "IntArray":
        """The domain of each satellite."""
        import numpy as np
        from pyarrow.parquet import ParquetFile

        self.require("partition")
        # Without pandas, whose import would be a third of the time of `dtar route`.
        with suppress(OSError, ValueError), ParquetFile(self.path / "satellites.parquet") as file:
            return np.array(file.read(["domain"])["domain"].to_pylist())
        return self.table("satellites")["domain"].to_numpy(copy=True)  # It names the fault.

    def network(self, config: Config | None = None) -> "Network":
        """The run's network, under a `config` that may differ in keys that leave it the same."""
        from dtar.network.build import build_network

        for entry in self.record["inputs"].values():
            path = self.path / entry["file"]
            if not path.is_file() or file_hash(path) != entry["sha256"]:
                raise InputError(
                    f"{path} is missing, or is not the file that this run was made with. "
                    "Restore it, or start a new run."
                )
        elements = self.config.constellation.elements
        if elements is None or not self.is_done("partition"):
            return build_network(config or self.config)
        from dtar.runs.constellation import stored_constellation

        return build_network(config or self.config, stored_constellation(self, Path(elements)))

    def _copies(self) -> set[str]:
        """The names of the files in `inputs/` that the record lists."""
        listed = {entry["file"] for entry in self.record["inputs"].values()}
        present = (file.name for file in self.path.glob("inputs/*"))
        return {name for name in present if f"inputs/{name}" in listed}

    def _save(self) -> None:
        write_json(self.path / RECORD, self.record)


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _from(first: Stage, keep: Stage | None) -> list[Stage]:
    return [stage for stage in list(OUTPUTS)[list(OUTPUTS).index(first) :] if stage != keep]
