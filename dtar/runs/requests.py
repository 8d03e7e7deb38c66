"""Which changes each command may make to a run, so that no result is lost or mislabelled."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from dtar.config.loading import (
    changed_keys,
    flat_values,
    input_files,
    parse_overrides,
    with_level,
    with_values,
)
from dtar.config.plugin_names import check_names
from dtar.config.schema import Config
from dtar.config.tree import keys_changed_by, may_change
from dtar.errors import InputError
from dtar.runs.files import PARTIAL_SUFFIX
from dtar.runs.folder import RAY_LOG, RECORD, RunFolder, Stage, file_hash
from dtar.runs.lock import LOCK_FILE, locked

RESUME_KEYS = keys_changed_by(Config, "resume")
RESOURCE_KEYS = tuple(key for key in RESUME_KEYS if may_change(Config, key, "resume-tune"))


@dataclass(frozen=True)
class Request:
    """What was asked for on the command line."""

    overrides: Sequence[str] = ()
    address: str | None = None
    resume: bool = False
    force: bool = False

    def __post_init__(self) -> None:
        if self.resume and self.force:
            raise InputError("--resume keeps what is there and --force replaces it. Give one.")


@contextmanager
def claimed(path: Path) -> Iterator[RunFolder]:
    """The partitioned run at `path`, as it is once no other process can change it."""
    RunFolder.open(path)  # A folder that is no run gets no lock file.
    with locked(path):
        folder = RunFolder.open(path)
        folder.require("partition")
        yield folder


def overridden(folder: RunFolder, overrides: Sequence[str], trains: bool = True) -> Config:
    """The run's config after `overrides`. Only a command that `trains` can change its level."""
    stored, values = folder.config, parse_overrides(overrides)
    config = with_level(stored, values, is_stored=True) if trains else with_values(stored, values)
    check_names(config, stored)
    return config


def new_folder(prefix: str = "") -> Path:
    """Makes a folder under `runs/` that no other call has."""
    stem = f"{prefix}{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in count(1):
        path = Path("runs") / (stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"Cannot make {path}: {error.strerror}. Use --out.") from None
        break
    return path


def existing_run(path: Path) -> RunFolder | None:
    """The run at `path`, or None where one can be made. Anything else there is refused."""
    if (path / RECORD).exists():
        return RunFolder.open(path)
    check_vacant(path, "run", RECORD, "inputs")
    return None


def check_vacant(path: Path, kind: str, record: str, first_folder: str) -> None:
    """Allows only what a start leaves that was killed before it wrote its `record`."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Give --out a folder.")
    debris = [LOCK_FILE, RAY_LOG, f".{record}{PARTIAL_SUFFIX}"]
    debris += [first_folder] if (path / LOCK_FILE).exists() else []
    if path.exists() and any(entry.name not in debris for entry in path.iterdir()):
        raise InputError(f"{path} is no {kind}, and is not empty. Give --out a new folder.")


def check_untouched(folder: RunFolder, stage: Stage) -> None:
    """Refuses to start a stage afresh that has left work behind."""
    if folder.has_work(stage):
        work = {"partition": "a partition", "train": "a trained policy"}[stage]
        raise InputError(
            f"{folder.path} already holds {work if folder.is_done(stage) else 'a checkpoint'}. "
            "Use --resume to go on with it, or --force to replace it."
        )


def check_changes(folder: RunFolder, config: Config, stage: Stage) -> None:
    for key in changed_keys(folder.config, config):
        if not may_change(Config, key, "train" if stage == "train" else "evaluate"):
            trains_with_it = may_change(Config, key, "train")
            remedy = "Give it to `dtar train`." if trains_with_it else "Start a new run with it."
            raise InputError(f"`dtar {stage}` cannot change {key}. {remedy}")


def check_resumable(
    folder: RunFolder, config: Config, changeable: tuple[str, ...] = RESUME_KEYS
) -> None:
    """`changeable` holds keys, and groups of them that end in a dot."""
    before, after = flat_values(folder.config), flat_values(config)
    accepted = [f"{key}*" if key.endswith(".") else key for key in changeable]
    for key in _differences(folder, config):
        if not key.startswith(changeable):
            raise InputError(
                f"--resume cannot change {key} (from {before.get(key)} to {after.get(key)}). "
                f"It accepts only {', '.join(accepted)}."
            )


def _differences(folder: RunFolder, config: Config) -> Iterable[str]:
    """The changed keys. An input file is the same wherever it lies, if its content is."""
    stored = {key: entry["sha256"] for key, entry in folder.record["inputs"].items()}
    same = [key for key, path in input_files(config).items() if file_hash(path) == stored.get(key)]
    return [key for key in changed_keys(folder.config, config) if key not in same]
