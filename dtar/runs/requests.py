"""Which changes each command may make to a run, so that no result is lost or mislabelled."""

from collections.abc import Iterable
from datetime import datetime
from itertools import count
from pathlib import Path

from dtar.config.loading import changed_keys, flat_values, input_files
from dtar.config.schema import Config
from dtar.errors import InputError
from dtar.runs.files import PARTIAL_SUFFIX
from dtar.runs.folder import RECORD, RunFolder, Stage, file_hash
from dtar.runs.lock import LOCK_FILE

RESOURCE_KEYS = ("train.workers", "train.gpus", "train.threads", "train.checkpoint_seconds")
RESUME_KEYS = ("train.steps", *RESOURCE_KEYS)
# These shape the traffic, and so the partition.
DAY_KEYS = ("routing.steps", "routing.step_seconds")
CHANGEABLE = {
    "train": ("train.", "agent.", "reward.", "routing.", "evaluate.", "baselines."),
    "evaluate": ("evaluate.", "routing.", "baselines."),
}
# What a run leaves that was killed before it wrote its record.
DEBRIS = (LOCK_FILE, "ray.log", f".{RECORD}{PARTIAL_SUFFIX}")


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
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Give --out a folder.")
    ours = (*DEBRIS, "inputs") if (path / LOCK_FILE).exists() else DEBRIS
    if path.exists() and any(entry.name not in ours for entry in path.iterdir()):
        raise InputError(f"{path} is no run, and is not empty. Give --out a new folder.")
    return None


def check_untouched(folder: RunFolder, stage: Stage, checkpoint: str) -> None:
    """Refuses to start a stage afresh that has left work behind."""
    if folder.is_done(stage) or (folder.path / checkpoint).exists():
        work = {"partition": "a partition", "train": "a trained policy"}[stage]
        raise InputError(
            f"{folder.path} already holds {work if folder.is_done(stage) else 'a checkpoint'}. "
            "Use --resume to go on with it, or --force to replace it."
        )


def check_changes(folder: RunFolder, config: Config, stage: Stage) -> None:
    for key in changed_keys(folder.config, config):
        if key in DAY_KEYS or not key.startswith(CHANGEABLE[stage]):
            raise InputError(
                f"`dtar {stage}` cannot change {key}, which an earlier stage has used. "
                "Start a new run with it."
            )


def check_resumable(folder: RunFolder, config: Config) -> None:
    before, after = flat_values(folder.config), flat_values(config)
    for key in _differences(folder, config):
        if key not in RESUME_KEYS:
            raise InputError(
                f"--resume cannot change {key} (from {before[key]} to {after[key]}). "
                f"It accepts only {', '.join(RESUME_KEYS)}."
            )


def _differences(folder: RunFolder, config: Config) -> Iterable[str]:
    """The changed keys. An input file is the same wherever it lies, if its content is."""
    stored = {key: entry["sha256"] for key, entry in folder.record["inputs"].items()}
    same = [key for key, path in input_files(config).items() if file_hash(path) == stored.get(key)]
    return [key for key in changed_keys(folder.config, config) if key not in same]
