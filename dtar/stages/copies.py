"""Copies of a run, each a whole run folder: of results that are replaced, and for a what-if."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from itertools import count
from pathlib import Path

from dtar.errors import InputError
from dtar.models.locations import evaluated_policy, seen_from
from dtar.progress import say
from dtar.runs import requests
from dtar.runs.files import json_bytes
from dtar.runs.folder import Files, RunFolder
from dtar.runs.integrity import files_of
from dtar.runs.layout import RECORD, REPLACED, RESULTS, WORK, Stage
from dtar.runs.lock import locked
from dtar.runs.transaction import STAGING, located, replace_all

WHAT_IF_STAGES: tuple[Stage, ...] = ("partition", "train")
FORCED = "force"


def set_aside(folder: RunFolder, cause: str) -> tuple[Path, Files]:
    """A free place in the folder, and the files that make a copy of the run as it is there."""
    names = (f"{REPLACED}/{cause}-{number}" for number in count(1))
    name = next(name for name in names if not (folder.path / name).exists())
    files = _copy(folder, folder.path / name, RESULTS)
    return folder.path / name, {f"{name}/{file}": content for file, content in files.items()}


def keep_until_replaced(folder: RunFolder) -> None:
    """Before `--force` starts afresh, since a new result may be hours away or never come."""
    place, files = set_aside(folder, FORCED)
    folder.write(files)
    say(f"The old results stay in {place} until the new ones are done.")


def discard_forced(folder: RunFolder) -> None:
    """Removes what `keep_until_replaced` has kept."""
    kept = [f"{REPLACED}/{copy.name}" for copy in folder.path.glob(f"{REPLACED}/*")]
    if forced := [name for name in kept if name.startswith(f"{REPLACED}/{FORCED}-")]:
        folder.remove(*([REPLACED] if forced == kept else forced))


@contextmanager
def what_if(folder: RunFolder, out: Path) -> Iterator[RunFolder]:
    """A locked copy at `out` of the run's inputs, partition and policy."""
    folder.check_files(*(name for stage in WHAT_IF_STAGES for name in RESULTS[stage]))
    files = _copy(folder, out, WHAT_IF_STAGES)
    if not (out / STAGING).exists():
        _check_free(out, folder, files)  # A folder that is refused gets no lock file.
    with locked(out):
        _check_free(out, folder, files)
        replace_all(out, files)
        say(f"Run folder: {out}")
        yield RunFolder.open(out)


def _check_free(out: Path, folder: RunFolder, files: Files) -> None:
    """A what-if that was cut short has left only the same copy, and may be started again."""
    record, there = files[RECORD], requests.existing_run(out)
    assert isinstance(record, bytes)
    if there and (there.record != json.loads(record) or out.samefile(folder.path)):
        raise InputError(f"{out} already holds a run. Give --out a new folder.")


def _copy(folder: RunFolder, place: Path, stages: Iterable[Stage]) -> Files:
    """The files of a run at `place` that has only these of the folder's `stages`."""
    path, record = folder.path, deepcopy(folder.record)
    kept = [stage for stage in stages if folder.is_done(stage)]
    record["stages"] = {stage: record["stages"][stage] for stage in kept}
    for stage in kept:
        if record["stages"][stage].get("policy"):
            record["stages"][stage]["policy"] = seen_from(place, evaluated_policy(folder, stage))
    work = [
        file for name in WORK["partition"] for file in (path / name, *path.glob(f"{name}/**/*"))
    ]
    names = [
        *folder.input_copies(),
        *(name for stage in kept for name in files_of(path, folder.record, stage)),
        *(file.relative_to(path).as_posix() for file in work),
    ]
    files = {name: file for name in names if (file := located(path, name)).is_file()}
    return {**files, RECORD: json_bytes(record)}
