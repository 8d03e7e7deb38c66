"""The folder of a reproduction: what was asked for, and each finished job."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, get_args

import pandas as pd

from dtar.catalogue.routers import AGENT, UNTRAINED
from dtar.config.loading import check_input_files, flat_values, input_files, with_values
from dtar.config.schema import Config
from dtar.config.sections.reproduction import Baseline
from dtar.config.tree import keys_changed_by
from dtar.errors import InputError
from dtar.reproduce.link_variants import LINK_VARIANTS
from dtar.reproduce.plan import Job
from dtar.reproduce.setup import UNUSED, Setup, link_defaults
from dtar.reproduce.variants import FULL
from dtar.runs import requests
from dtar.runs.files import content_hash, json_bytes, reading_record, write_bytes, write_json
from dtar.runs.folder import RunFolder
from dtar.runs.inputs import Inputs
from dtar.runs.integrity import HASHES, faults_in
from dtar.runs.layout import REPRODUCTION_RECORD, RESULTS, table_files
from dtar.runs.transaction import replace_all

FORMAT = 1
RECORD, JOB_RECORD, ERROR = REPRODUCTION_RECORD, "job.json", "error.txt"
SETUP, JOBS = "setup", "jobs"
EPISODES, THROUGHPUT = "episodes.parquet", "throughput.parquet"
TRAINED = ("policy/*", "baselines/*/*")
"""Where a job keeps the router that it trains."""
# What each kind of job wrote for certain, in the releases that recorded no hashes.
ALWAYS_WRITTEN = {
    "partition": table_files("satellites", "front", "references"),
    "untrained": (EPISODES,),
    "agent": (EPISODES, *RESULTS["train"]),
    "baseline": (EPISODES,),
    "bound": table_files("bounds"),
    "link-agent": RESULTS["train"],
    "throughput": (THROUGHPUT,),
    "capacity": table_files("capacity"),
}
RESUME_KEYS = keys_changed_by(Config, "resume-reproduce")


class ReproductionFolder:
    def __init__(self, path: Path, base: RunFolder, setup: Setup) -> None:
        self.path, self.setup = path, setup
        self.base = base
        """Keeps the resolved config, the versions and the copies of the input files."""

    @classmethod
    def existing(cls, path: Path) -> Self | None:
        """The reproduction at `path`, or None where one can be made. Anything else is refused."""
        if not (path / RECORD).exists():
            requests.check_vacant(path, "reproduction", RECORD, SETUP)
            return None
        base = RunFolder.open(path / SETUP)
        with reading_record(path / RECORD, FORMAT, "reproduction") as record:
            paper, overrides = dict(record["paper"]), dict(record["overrides"])
            # The first release had no link level.
            setup = Setup(base.config, paper, overrides, dict(record.get("links", link_defaults())))
        return cls(path, base, setup)

    @classmethod
    def create(cls, path: Path, setup: Setup, inputs: Inputs | None = None) -> Self:
        folder = cls(path, RunFolder.create(path / SETUP, setup.default, inputs), setup)
        folder.store(setup)
        return folder

    def store(self, setup: Setup) -> None:
        """Takes a setup that has the same input files."""
        copies = {key: str(path) for key, path in input_files(self.base.config).items()}
        self.base.reconfigure(with_values(setup.default, copies))
        names = {key: Path(copy).name for key, copy in copies.items()}
        self.setup = replace(setup, default=self.base.config, overrides={**setup.overrides} | names)
        record = {"format": FORMAT, "overrides": self.setup.overrides, "paper": setup.preset}
        write_json(self.path / RECORD, record | {"links": setup.link_defaults})

    def check_resumable(self, setup: Setup) -> None:
        stored, asked = self.setup.default, setup.default
        check_input_files(asked)
        unused = {key: flat_values(stored)[key] for key in UNUSED}
        requests.check_resumable(self.base, with_values(asked, unused), RESUME_KEYS)
        if asked.reproduce.seeds[0] != stored.reproduce.seeds[0]:
            raise InputError(
                f"reproduce.seeds must still begin with {stored.reproduce.seeds[0]}, the seed of "
                "the long runs and the bound. Add the new seeds after it."
            )
        for job in self.finished_jobs():
            if job["variant"].endswith(FULL):
                _check_kept("full_steps", job["steps"], asked.reproduce.full_steps)
            if job["kind"] == "bound":
                done = job["config"]["reproduce"]["bound_episodes"]
                _check_kept("bound_episodes", done, asked.reproduce.bound_episodes)
            if job["kind"] == "link-agent":
                budget = asked.reproduce.link_budget
                _check_kept("link_steps", job["steps"], budget, zero_skips=False)
        if any(job["variant"] in LINK_VARIANTS for job in self.finished_jobs()):
            _check_link_level_kept(self.setup, setup)

    def job_path(self, name: str) -> Path:
        return self.path / JOBS / name

    def is_done(self, name: str) -> bool:
        return (self.job_path(name) / JOB_RECORD).is_file() and name not in self.damaged

    @cached_property
    def damaged(self) -> dict[str, str]:
        """The jobs that count as not done since a file is lost, each with the words for that."""
        found = ((name, _fault_in(self.job_path(name))) for name in self._recorded_jobs())
        return {name: fault for name, fault in found if fault}

    def is_complete(self, job: Job) -> bool:
        """Done, and with every router that it would have today."""
        if not self.is_done(job.name):
            return False
        if job.kind == "untrained":
            table, wanted = EPISODES, set(UNTRAINED)
        elif job.kind == "throughput":
            table, wanted = THROUGHPUT, set(job.trainings)
        else:
            return True
        return wanted <= set(read_table(self.job_path(job.name) / table)["router"])

    def with_stored_baselines(self, job: Job) -> Job:
        """A throughput job that runs again keeps the baselines that are no longer asked for."""
        if job.kind != "throughput" or AGENT not in job.trainings:
            return job
        owner = LINK_VARIANTS[job.variant].agent
        beside = Path(job.trainings[AGENT]).parent.as_posix()
        stored = [name for name in get_args(Baseline) if self.is_done(f"{beside}/{name}")]
        if not stored:
            return job
        names = list(dict.fromkeys([*job.trainings, *stored]))[1:]
        values = {"reproduce.baselines": names, "reproduce.baselines_for": [owner]}
        return replace(job, config=with_values(job.config, values))

    def finish(self, job: Job, files: dict[str, bytes], facts: dict[str, Any]) -> None:
        """Takes the place of whatever the job had left before, all at once."""
        inputs = {key: entry["file"] for key, entry in self.base.record["inputs"].items()}
        record = {
            "name": job.name,
            "kind": job.kind,
            "variant": job.variant,
            "seed": job.config.seed,
            "steps": job.config.train.steps,
            **facts,
            "config": with_values(job.config, inputs).model_dump(mode="json"),
            HASHES: {name: content_hash(content) for name, content in files.items()},
        }
        place, whole = f"{JOBS}/{job.name}", files | {JOB_RECORD: json_bytes(record)}
        replace_all(self.path, {f"{place}/{name}": whole[name] for name in whole}, [place])
        self.damaged.pop(job.name, None)

    def fail(self, job: Job, traceback: str) -> Path:
        path = self.job_path(job.name) / ERROR
        write_bytes(path, traceback.encode(errors="replace"))
        return path

    def finished_jobs(self) -> list[dict[str, Any]]:
        done = filter(self.is_done, self._recorded_jobs())
        return [json.loads((self.job_path(name) / JOB_RECORD).read_bytes()) for name in done]

    def _recorded_jobs(self) -> list[str]:
        records = sorted((self.path / JOBS).glob(f"*/*/*/{JOB_RECORD}"))
        return [record.parent.relative_to(self.path / JOBS).as_posix() for record in records]


def _fault_in(job: Path) -> str | None:
    try:
        record = json.loads((job / JOB_RECORD).read_bytes())
        tables = (file.name for file in job.glob("*.parquet"))
        unhashed = dict.fromkeys([*ALWAYS_WRITTEN[record["kind"]], *tables])
        hashes = dict(record.get(HASHES, unhashed))
    except (OSError, ValueError, KeyError, TypeError):
        return f"{job / JOB_RECORD} is damaged"
    return next((f"{job / name} {fault}" for name, fault in faults_in(job, hashes)), None)


def files_in(folder: Path, patterns: Sequence[str]) -> dict[str, bytes]:
    """By their places in `folder`."""
    found = (file for pattern in patterns for file in folder.glob(pattern))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in found}


def read_table(file: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(file)
    except (OSError, ValueError):
        raise InputError(f"{file} is damaged. --resume runs its job again.") from None


def _check_kept(key: str, done: int, asked: int, *, zero_skips: bool = True) -> None:
    if asked != done and not (zero_skips and asked == 0):
        skip = " set it to 0," if zero_skips else ""
        raise InputError(
            f"--resume cannot change reproduce.{key} to {asked:,}, since jobs with {done:,} are "
            f"done. Keep that,{skip} or start a new folder."
        )


def _check_link_level_kept(stored: Setup, asked: Setup) -> None:
    """A key that repeats the domain level's value may still change the link level's."""
    before, after = flat_values(stored.links), flat_values(asked.links)
    for key in stored.link_defaults:
        if before[key] != after[key]:
            raise InputError(
                f"--resume cannot change {key} at link level (from {before[key]} to {after[key]}). "
                "Leave it out, or start a new folder."
            )
