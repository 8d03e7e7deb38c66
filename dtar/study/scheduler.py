"""Runs jobs as Ray tasks. Each works in a copy of a run folder, since no disk is shared."""

import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import NamedTuple, Protocol

from dtar import plugins
from dtar.catalogue.routers import AGENT
from dtar.cluster.session.startup import ray_session
from dtar.config.plugin_names import plugin_keys
from dtar.config.schema import Config
from dtar.errors import InputError, RunError
from dtar.parcel import Parcel
from dtar.progress import say
from dtar.runs.files import write_bytes
from dtar.runs.folder import RunFolder
from dtar.runs.layout import RAY_LOG
from dtar.runs.lock import LOCK_FILE
from dtar.runs.transaction import replace_all

ERROR = "error.txt"
# A task that waited for rollout workers of its own could wait for ever.
ONE_CORE = {"train.workers": 0, "train.threads": 1}
SILENT_SECONDS = 60


@dataclass(frozen=True)
class Job:
    design: str
    subject: str
    """The stage, or else the router that it trains or what it computes."""
    kind: str
    config: Config
    work: Callable[["Job", RunFolder], object]
    needs: tuple[str, ...] = ()
    """The jobs whose results it takes, and all that those need."""
    effort: float = 1
    """Its time, beside that of other jobs."""

    @property
    def gpus(self) -> int:
        return self.config.train.gpus * (self.subject in ("train", AGENT))

    @property
    def run(self) -> str:
        return f"{self.design}/seed-{self.config.seed}"

    @property
    def name(self) -> str:
        return f"{self.run}/{self.subject}"


class Finished(NamedTuple):
    files: dict[str, bytes]
    """Those that the job wrote."""
    removed: list[str]
    seconds: float
    cpu_seconds: float


class Store(Protocol):
    path: Path

    def files_for(self, job: Job) -> Mapping[str, bytes]:
        """The run folder that the job starts from."""

    def finish(self, job: Job, result: Finished) -> None: ...

    def folder_of(self, job: Job) -> Path: ...


def run_jobs(
    store: Store, jobs: Sequence[Job], address: str | None, limit: int | None = None
) -> list[str]:
    """Stores each result as it comes, and returns a sentence for each job that failed."""
    if not jobs:
        return []
    # A given policy may have an encoder that no config names.
    named = (key for job in jobs for key in plugin_keys(job.config))
    parcel = Parcel.of(dict.fromkeys([*named, *plugins.registered]))
    waiting, left = list(jobs), {job.name: job for job in jobs}
    failures, paces = [], dict[str, list[float]]()
    needs = max(jobs, key=lambda job: job.gpus).config.train
    with ray_session(address, store.path / RAY_LOG, needs, learner_here=False):
        from dtar.cluster.jobs import JobPool

        pool = JobPool(limit)
        while left:
            for job in [job for job in waiting if left.keys().isdisjoint(job.needs)]:
                if pool.has_room:
                    waiting.remove(job)
                    pool.start(job.name, perform, job, store.files_for(job), parcel, gpus=job.gpus)
            if (ended := pool.next_result(SILENT_SECONDS)) is None:
                news = "Still working."
            elif ended.error is None:
                store.finish(job := left.pop(ended.name), ended.value)
                paces.setdefault(job.kind, []).append(ended.value.seconds / job.effort)
                news = f"{job.name}: done in {ended.value.seconds:.0f} s."
            else:
                log = store.folder_of(left.pop(ended.name)) / ERROR
                write_bytes(log, ended.traceback.encode(errors="replace"))
                is_explained = isinstance(ended.error, InputError | RunError)
                reason = ended.error if is_explained else f"{plugins.fault_of(ended.error)}."
                failures.append(news := f"{ended.name}: {reason} See {log}.")
                for job in [job for job in waiting if ended.name in job.needs]:
                    waiting.remove(left.pop(job.name))
            ahead = time_left(left.values(), paces, pool.cores)
            say(f"[{len(jobs) - len(left)}/{len(jobs)}] {news} {ahead}".strip())
    return failures


def time_left(jobs: Iterable[Job], paces: Mapping[str, list[float]], cores: int) -> str:
    """At the seconds for a unit of effort that each job's kind has taken, or else that all have."""
    overall = [pace for own in paces.values() for pace in own]
    if not (times := [job.effort * fmean(paces.get(job.kind, overall)) for job in jobs if paces]):
        return ""
    seconds = max(sum(times) / cores, *times)
    return f"About {f'{seconds:.0f} s' if seconds < 100 else f'{seconds / 60:,.0f} min'} left."


def perform(job: Job, files: Mapping[str, bytes], parcel: Parcel) -> Finished:
    parcel.unpack()
    started, cpu_started = time.perf_counter(), time.process_time()
    with tempfile.TemporaryDirectory(prefix="dtar-") as scratch:
        replace_all(path := Path(scratch, job.run), files)
        job.work(job, RunFolder.open(path))
        after = files_in(path)
    written = {name: content for name, content in after.items() if files.get(name) != content}
    times = time.perf_counter() - started, time.process_time() - cpu_started
    return Finished(written, [name for name in files if name not in after], *times)


def files_in(folder: Path, pattern: str = "**/*") -> dict[str, bytes]:
    """By their places in `folder`."""
    found = (file for file in folder.glob(pattern) if file.is_file() and file.name != LOCK_FILE)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in found}


def check_all_done(failures: Sequence[str], missing: Sequence[str], planned: int) -> None:
    if failures:
        raise RunError(
            f"{len(missing)} of {planned} jobs are not done; the others are kept, and --resume "
            f"tries these again. The first to fail was {failures[0]}"
        )
