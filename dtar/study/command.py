"""`dtar study`: checks every design, runs the jobs that are missing, and writes the results."""

from collections.abc import Callable
from pathlib import Path

from dtar.errors import InputError
from dtar.progress import say
from dtar.results.wording import counted
from dtar.runs.lock import busy, locked
from dtar.runs.requests import Request, new_folder
from dtar.study.designs import Study
from dtar.study.findings import Findings
from dtar.study.folder import StudyFolder, stored_demand
from dtar.study.scheduler import check_all_done, run_jobs


def run_study(source: str, out: Path | None, request: Request, show: Callable[[str], None]) -> None:
    """`show` is given the answer. It is written even if some jobs fail."""
    demand = stored_demand(out) if out else None
    check_resume(out, request.resume, "study" if demand else None)
    study = Study.read(source, request.overrides, demand)
    with locked(path := out or new_folder("study-")):
        if stored_demand(path) != demand:
            raise busy(path)
        folder = StudyFolder(path, study)
        jobs = folder.plan()
        runs = counted(len(folder.runs), "run")
        say(f"Folder: {path}\n{runs}, with {counted(len(jobs), 'job')} still to do.")
        failures = run_jobs(folder, jobs, request.address)
        missing = [job.name for job in folder.plan()]
        show(Findings(folder).write(missing))
    check_all_done(failures, missing, len(jobs))


def check_resume(out: Path | None, resume: bool, held: str | None) -> None:
    """`held` names the kind of work that `out` holds already."""
    if resume and out is None:
        raise InputError("--resume needs the folder to go on with: add --out FOLDER.")
    if held and not resume:
        remedy = "Use --resume to go on with it, or give --out a new folder."
        raise InputError(f"{out} already holds a {held}. {remedy}")
