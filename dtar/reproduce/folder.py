"""The folder of a reproduction: what was asked for, and each finished job."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from dtar.catalogue.routers import UNTRAINED
from dtar.config.levels import paper_world
from dtar.config.loading import check_input_files, flat_values, input_files, with_values
from dtar.config.schema import Config
from dtar.config.tree import keys_changed_by
from dtar.errors import InputError
from dtar.reproduce.setup import UNUSED, Setup, link_defaults
from dtar.reproduce.variants import FULL, variant_of
from dtar.reproduce.work import trained_for
from dtar.runs import layout, requests
from dtar.runs.files import content_hash, json_bytes, reading_record, write_json
from dtar.runs.folder import RunFolder
from dtar.runs.integrity import HASHES, faults_in
from dtar.runs.layout import REPRODUCTION_RECORD, RESULTS, table_files
from dtar.runs.transaction import replace_all
from dtar.study.scheduler import Finished, Job, files_in

FORMAT = 1
RECORD, JOB_RECORD = REPRODUCTION_RECORD, "job.json"
SETUP, JOBS = "setup", "jobs"
EPISODES, THROUGHPUT = "episodes.parquet", "throughput.parquet"
TRAINED = ("policy/", "baselines/")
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
        """`base` keeps the resolved config, the versions and the copies of the input files."""
        self.path, self.base, self.setup = path, base, setup
        self.done: dict[str, dict[str, Any]] = {}
        self.faults: list[str] = []
        """A job that has lost a file counts as not done."""
        for file in path.glob(f"{JOBS}/*/*/*/{JOB_RECORD}"):
            if fault := _fault_in(file.parent):
                self.faults.append(fault)
            else:
                self.done["/".join(file.parts[-4:-1])] = json.loads(file.read_bytes())

    @classmethod
    def existing(cls, path: Path) -> Self | None:
        """The reproduction at `path`, or None where one can be made. Anything else is refused."""
        if not (path / RECORD).exists():
            requests.check_vacant(path, "reproduction", RECORD, SETUP)
            return None
        base = RunFolder.open(path / SETUP)
        with reading_record(path / RECORD, FORMAT, "reproduction") as record:
            paper, overrides = dict(record["paper"]), dict(record["overrides"])
            # The first release had no link level, and no other world than the paper's.
            links = {key: new for key, new in link_defaults().items() if key not in paper_world()}
            setup = Setup(base.config, paper, overrides, dict(record.get("links", links)))
        return cls(path, base, setup)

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
        for job in self.done.values():
            if job["variant"].endswith(FULL) and asked.reproduce.full_steps:
                _check_kept("reproduce.full_steps", job["steps"], asked.reproduce.full_steps)
            if job["kind"] == "bound" and (episodes := asked.reproduce.bound_episodes):
                done = job["config"]["reproduce"]["bound_episodes"]
                _check_kept("reproduce.bound_episodes", done, episodes)
            if job["kind"] == "link-agent":
                _check_kept("reproduce.link_steps", job["steps"], setup.link_steps)
        if any(variant_of(job["variant"]).topic for job in self.done.values()):
            # A key that repeats the domain level's value may still change the link level's.
            before, after = flat_values(self.setup.links), flat_values(setup.links)
            for key in self.setup.link_defaults:
                _check_kept(f"{key} at link level", before[key], after[key])

    def is_complete(self, job: Job) -> bool:
        """Done, and with every router that it would have today."""
        wanted = {"untrained": UNTRAINED, "throughput": trained_for(job)}.get(job.kind)
        if not (wanted and job.name in self.done):
            return job.name in self.done
        table = self.folder_of(job) / (EPISODES if job.kind == "untrained" else THROUGHPUT)
        return set(wanted) <= set(pd.read_parquet(table)["router"])

    def files_for(self, job: Job) -> dict[str, bytes]:
        stages: dict[str, Any] = {"partition": {HASHES: {}}} if job.needs else {}
        record = self.base.record | {"config": self._portable(job), "stages": stages}
        files = files_in(self.base.path) | {layout.RECORD: json_bytes(record)}
        for found in (files_in(self.path / JOBS / need) for need in job.needs):
            files |= {n: found[n] for n in found if n.startswith((*TRAINED, *RESULTS["partition"]))}
        return files

    def finish(self, job: Job, result: Finished) -> None:
        """Takes the place of whatever the job had left before, all at once."""
        kept = (n for n in result.files if n.startswith(TRAINED) or n.endswith(".parquet"))
        files = {name: result.files[name] for name in kept}
        record: dict[str, Any] = {"name": job.name, "kind": job.kind, "variant": job.design}
        record |= {"seed": job.config.seed, "steps": job.config.train.steps}
        record |= {"seconds": result.seconds, "cpu_seconds": result.cpu_seconds}
        record["config"] = self._portable(job)
        record[HASHES] = {name: content_hash(content) for name, content in files.items()}
        place, whole = f"{JOBS}/{job.name}", files | {JOB_RECORD: json_bytes(record)}
        replace_all(self.path, {f"{place}/{name}": whole[name] for name in whole}, [place])
        self.done[job.name] = record

    def folder_of(self, job: Job) -> Path:
        return self.path / JOBS / job.name

    def table(self, name: str) -> pd.DataFrame | None:
        """That table of each job that has one, with `variant` and `seed` in front."""
        tables = []
        for place, job in sorted(self.done.items()):
            if (file := self.path / JOBS / place / f"{name}.parquet").exists():
                table = pd.read_parquet(file)
                table = table.assign(variant=table.get("variant", job["variant"]), seed=job["seed"])
                tables.append(table[list(dict.fromkeys(["variant", "seed", *table]))])
        return pd.concat(tables, ignore_index=True) if tables else None

    def _portable(self, job: Job) -> dict[str, Any]:
        inputs = {key: entry["file"] for key, entry in self.base.record["inputs"].items()}
        return with_values(job.config, inputs).model_dump(mode="json")


def _fault_in(job: Path) -> str | None:
    try:
        record = json.loads((job / JOB_RECORD).read_bytes())
        tables = (file.name for file in job.glob("*.parquet"))
        unhashed = dict.fromkeys([*ALWAYS_WRITTEN[record["kind"]], *tables])
        hashes = dict(record.get(HASHES, unhashed))
    except (OSError, ValueError, KeyError, TypeError):
        return f"{job / JOB_RECORD} is damaged"
    return next((f"{job / name} {fault}" for name, fault in faults_in(job, hashes)), None)


def _check_kept(key: str, done: object, asked: object) -> None:
    if asked != done:
        fault = f"--resume cannot change {key} to {asked}, since jobs with {done} are done."
        raise InputError(f"{fault} Keep that, or start a new folder.")
