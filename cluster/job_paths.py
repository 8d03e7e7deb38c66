"""Moves a job's outputs out of its uploaded folder, which Ray deletes, to where they are kept."""

import filecmp
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from dtar.cluster.session.ray_names import JOB_CONFIG
from dtar.config.loading import preset_names
from dtar.errors import InputError
from dtar.models.locations import SHIPPED
from dtar.progress import say

# Set in a container, to the folder that is mounted from the host. Elsewhere the home is kept.
VOLUME = "DTAR_VOLUME"
# The commands' parameters that name a folder to write in.
WRITTEN = "run", "out"
RUNS = "runs"


def with_kept_paths(command: Any, arguments: list[str]) -> list[str]:
    """`arguments` of one of `dtar`'s commands, without its name."""
    job = json.loads(os.environ.get(JOB_CONFIG, "{}")).get("runtime_env") or {}
    is_uploaded = "working_dir" in job
    kept = Path(os.environ.get(VOLUME) or Path.home()) if is_uploaded else Path.cwd()
    if is_uploaded:
        _link_runs(kept)
    changed, named = list(arguments), set()
    for index, name, prefix, value in _values(command, arguments):
        named.add(name)
        if name in WRITTEN:
            changed[index] = prefix + (_moved(value, kept) if is_uploaded else value)
            _check_outlives_container(Path(changed[index].removeprefix(prefix)))
        elif is_uploaded and _is_earlier_result(name, value, kept):
            changed[index] = f"{prefix}{kept / value}"
    if named.isdisjoint(WRITTEN) and any(each.name == "out" for each in command.params):
        if is_uploaded and not Path(RUNS).is_symlink():
            raise InputError(
                f"The upload has a folder {RUNS}, and a new run in it would be deleted with the "
                "job. Name the run with --out."
            )
        _check_outlives_container(Path(RUNS))
    return changed


def _values(command: Any, arguments: list[str]) -> Iterator[tuple[int, str, str, str]]:
    """Each value's place, its parameter, what precedes it in the same word, and itself."""
    positional = [each.name for each in command.params if each.param_type_name == "argument"]
    options = {
        flag: each.name
        for each in command.params
        if each.param_type_name == "option" and not each.is_flag
        for flag in each.opts
    }
    words = enumerate(arguments)
    for index, word in words:
        flag, equals, value = word.partition("=")
        if flag in options and equals:
            yield index, options[flag], f"{flag}=", value
        elif flag in options and (following := next(words, None)):
            yield following[0], options[flag], "", following[1]
        elif positional and not word.startswith("-"):
            yield index, positional.pop(0), "", word


def _link_runs(kept: Path) -> None:
    """For the runs that get no name."""
    with suppress(FileExistsError):
        Path(RUNS).symlink_to(kept / RUNS)
    try:
        (kept / RUNS).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {kept / RUNS}: {error.strerror}.") from None


def _moved(value: str, kept: Path) -> str:
    """A folder that was uploaded, such as a run to evaluate, is copied along."""
    uploaded = Path.cwd() / value
    if not uploaded.is_relative_to(Path.cwd()):
        return value
    path = kept / uploaded.relative_to(Path.cwd())
    if uploaded.is_dir() and not path.exists():
        try:
            shutil.copytree(uploaded, path)
        except OSError as error:
            shutil.rmtree(path, ignore_errors=True)
            raise InputError(f"Cannot copy {value} to {path}: {error}.") from None
    elif not _is_part_of(uploaded, path):
        raise InputError(
            f"The uploaded {value} differs from {path}, where this job's results would be kept. "
            f"Name {path} to go on with that one, or give the uploaded one another name."
        )
    say(f"Ray deletes the uploaded folder, so {value} is kept in {path}.")
    return str(path)


def _is_part_of(uploaded: Path, kept: Path) -> bool:
    pairs = ((file, kept / file.relative_to(uploaded)) for file in uploaded.rglob("*"))
    return all(twin.is_file() and filecmp.cmp(file, twin) for file, twin in pairs if file.is_file())


def _is_earlier_result(name: str, value: str, kept: Path) -> bool:
    """Whether an input is what another job has written, such as a search's best.yaml."""
    if name not in ("config", "policy") or value in (*preset_names(), *SHIPPED):
        return False
    return not os.path.lexists(value) and os.path.lexists(kept / value)


def _check_outlives_container(path: Path) -> None:
    if VOLUME not in os.environ:
        return
    path = path.resolve()
    nearest = next(filter(os.path.exists, (path, *path.parents)))
    if nearest.stat().st_dev == Path("/").stat().st_dev:
        raise InputError(
            f"{path} would be deleted with this container. Name a folder that is mounted from "
            f"the host, such as {os.environ[VOLUME]} in the services head and job."
        )
