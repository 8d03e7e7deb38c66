"""What `--resume` needs: when it is saved, and how."""

import io
import pickle
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar
from zipfile import BadZipFile, ZipFile

import numpy as np

from dtar.errors import InputError
from dtar.partition.nsga2 import Generation
from dtar.runs.files import replacing, write_bytes
from dtar.runs.folder import RunFolder
from dtar.runs.layout import CHECKPOINTS

# What NumPy and torch raise for a file that was cut short or overwritten.
DAMAGE = OSError, ValueError, TypeError, LookupError, RuntimeError, EOFError, BadZipFile
Saved = TypeVar("Saved")


class Interval:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._last = seconds, time.monotonic()

    def has_passed(self) -> bool:
        """True once in each interval."""
        if time.monotonic() - self._last < self._seconds:
            return False
        self._last = time.monotonic()
        return True


def save_generation(folder: RunFolder, generation: Generation) -> None:
    with replacing(folder.path / CHECKPOINTS["partition"]) as file:
        np.savez(file, **generation._asdict())


def load_generation(folder: RunFolder) -> Generation | None:
    return _load_partition(folder, _generation)


def save_generations(folder: RunFolder, by_shell: dict[int, Generation]) -> None:
    """The searches of a fleet, in one file."""
    arrays = {
        f"{field}.{shell}": values
        for shell, generation in by_shell.items()
        for field, values in generation._asdict().items()
    }
    with replacing(folder.path / CHECKPOINTS["partition"]) as file:
        np.savez(file, **arrays)


def load_generations(folder: RunFolder) -> dict[int, Generation]:
    def by_shell(saved: Mapping[str, Any]) -> dict[int, Generation]:
        shells = sorted({int(name.partition(".")[2]) for name in saved})
        return {shell: _generation(saved, f".{shell}") for shell in shells}

    return _load_partition(folder, by_shell) or {}


def _load_partition(folder: RunFolder, read: Callable[[Mapping[str, Any]], Saved]) -> Saved | None:
    checkpoint = folder.path / CHECKPOINTS["partition"]
    if not checkpoint.exists():
        return None
    try:
        with checkpoint.open("rb") as file, np.load(file) as saved:
            return read(saved)
    except DAMAGE:
        raise unreadable(checkpoint) from None


def _generation(saved: Mapping[str, Any], suffix: str = "") -> Generation:
    number, *arrays = (saved[field + suffix] for field in Generation._fields)
    return Generation(int(number), *arrays)


def save_training(folder: RunFolder, state: dict[str, Any]) -> None:
    import torch

    # Writing to the file itself, torch would turn a full disk into an error that hides it.
    content = io.BytesIO()
    torch.save(state, content)
    write_bytes(folder.path / CHECKPOINTS["train"], content.getvalue())


def load_training(folder: RunFolder) -> dict[str, Any] | None:
    checkpoint = folder.path / CHECKPOINTS["train"]
    if not checkpoint.exists():
        if folder.is_done("train"):
            raise InputError(
                f"{checkpoint} is missing, so the policy cannot be trained further or restored. "
                f"`dtar train {folder.path} --force` trains a new one."
            )
        return None
    import torch

    try:
        # The file has a checksum of each tensor, which torch itself never compares.
        with ZipFile(checkpoint) as archive:
            if archive.testzip():
                raise BadZipFile
        return torch.load(checkpoint, map_location="cpu", weights_only=True)
    except (*DAMAGE, pickle.UnpicklingError):
        raise unreadable(checkpoint) from None


def unreadable(checkpoint: Path) -> InputError:
    return InputError(f"{checkpoint} is damaged. Use --force to start this stage again.")
