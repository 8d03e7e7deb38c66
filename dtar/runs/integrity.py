"""Which files a run's stages wrote, and whether those are still what was written."""

import json
import os
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dtar.errors import InputError
from dtar.runs.files import file_hash
from dtar.runs.layout import CHECKPOINTS, POLICY, RESULTS, TRIALS, Stage, table_file, table_files
from dtar.runs.transaction import located

Record = Mapping[str, Any]
Hashes = dict[str, str | None]
HASHES = "sha256"
"""The key of a stage's record that holds the hash of each of its files."""
MISSING, DAMAGED = "is missing", "is damaged, or is not the file that this run wrote"
_LINK_LEVEL = table_files("throughput", "snapshots", "delays", "link_loads", "lost_flows")


class Damaged(InputError):
    """A stored file is missing, or is not what was written."""


def files_of(path: Path, record: Record, stage: Stage) -> Hashes:
    """What a stage wrote, if it is done. A release that recorded no hashes gives None for each."""
    if stage not in record["stages"]:
        return {}
    if (hashes := record["stages"][stage].get(HASHES)) is not None:
        return {name: hashes[name] for name in RESULTS[stage] if name in hashes}
    present = [name for name in RESULTS[stage] if located(path, name).exists()]
    return dict.fromkeys([*_always_written(record, stage, present), *present])


def all_files(path: Path, record: Record) -> Hashes:
    files: Hashes = {TRIALS: None} if located(path, TRIALS).exists() else {}
    for hashes in record.get(HASHES, {}), *(files_of(path, record, stage) for stage in RESULTS):
        files |= hashes
    return files


def hashes_for(record: dict[str, Any], name: str) -> Hashes:
    """The part of `record` that takes the hash of a file, or a spare one if it gets none."""
    if name == TRIALS:  # A search is no stage.
        return record.setdefault(HASHES, {})
    return record["stages"].get(_stage_of(name), {}).get(HASHES, {})


def _stage_of(name: str) -> Stage | None:
    return next((stage for stage, names in RESULTS.items() if name in names), None)


def faults_in(path: Path, hashes: Mapping[str, str | None]) -> Iterator[tuple[str, str]]:
    """Each of the files that is missing or damaged, with the words for that."""
    for name, sha256 in hashes.items():
        file = located(path, name)
        try:
            if not file.is_file():
                yield name, MISSING
            elif not (file_hash(file) == sha256 if sha256 else _is_readable(file)):
                yield name, DAMAGED
        except OSError as error:
            raise InputError(f"{file} cannot be read: {error.strerror}.") from None


def damage(path: Path, record: Record, faults: Mapping[str, str]) -> Damaged:
    """Names the `faults`, which are by file, and the commands that mend them."""
    named = " ".join(f"{path / name} {fault}." for name, fault in faults.items())
    commands = dict.fromkeys(filter(None, (_mend(path, record, name) for name in faults)))
    mends = ", then ".join(f"`dtar {command}`" for command in commands)
    return Damaged(f"{named} Restore from a copy{f', or run {mends}' if mends else ''}.")


def _is_readable(file: Path) -> bool:
    """All that can be asked of a table without a hash."""
    if file.suffix != ".parquet":
        return True
    from pyarrow import ArrowException
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(file) as table:
            table.read()
    except MemoryError:
        raise
    except (OSError, ValueError, ArrowException):
        return False
    return True


def _mend(path: Path, record: Record, name: str) -> str | None:
    stage, run = "train" if name == POLICY else _stage_of(name), shlex.quote(str(path))
    if name == TRIALS:
        return f"tune --out {run} --resume"
    if stage is None or stage == "partition":
        return stage and f"partition --out {run} --resume"
    if stage == "train":
        return f"train {run} --{'resume' if (path / CHECKPOINTS[stage]).exists() else 'force'}"
    facts, words = record["stages"].get(stage, {}), [stage, str(path)]
    for key, value in facts.get("overrides", {}).items():
        words += ["--set", f"{key}={json.dumps(value)}"]
    if policy := facts.get("policy"):
        # A shipped policy's name is no path.
        is_path = (path / policy).exists() or policy.startswith(os.pardir)
        words += ["--policy", os.path.normpath(path / policy) if is_path else policy]
    if "loss" in facts:
        words += ["--loss", str(facts["loss"])]
    return shlex.join(words)


def _always_written(record: Record, stage: Stage, present: list[str]) -> list[str]:
    """What the releases without hashes wrote for certain."""
    if stage == "partition":
        return [*table_files("satellites", "links", "front", "references")]
    if stage == "capacity":
        return [*table_files("capacity", "capacity_curve")]
    if stage != "evaluate":
        return [*RESULTS[stage]]
    facts, stored = record["stages"][stage], record["config"].get("evaluate", {})
    traced, bounded = (
        facts["overrides"].get(f"evaluate.{key}", stored.get(key))
        for key in ("trace", "bound_episodes")
    )
    names = [*table_files("episodes", "link_episodes")]
    names += table_files("flows", "faults") if traced else ()
    names += [table_file("bounds")] if bounded else []
    # The first release had no link level.
    if facts.get("policy_level") == "links" or set(_LINK_LEVEL) & set(present):
        names += _LINK_LEVEL + (table_files("link_flows", "link_states") if traced else ())
    return names
