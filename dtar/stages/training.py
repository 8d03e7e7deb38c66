"""The training stage. Ray must be running before this is imported."""

import io
import pickle
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from dtar.cluster.trainer import Trainer
from dtar.envs.world import World
from dtar.models.storage import save_policy
from dtar.progress import progress
from dtar.runs.files import write_bytes
from dtar.runs.folder import RunFolder
from dtar.stages.checkpoints import Interval, unreadable

CHECKPOINT = "checkpoints/training.pt"


def train_policy(folder: RunFolder, world: World) -> None:
    """Goes on from the folder's checkpoint, if it has one."""
    config, saved = folder.config, _load(folder.path / CHECKPOINT)
    done, interval = saved["steps"] if saved else 0, Interval(config.train.checkpoint_seconds)
    with (
        progress("Training", config.train.steps, "steps", done) as advance,
        Trainer(world, config) as trainer,
    ):
        if saved:
            trainer.restore(saved)
        while (before := trainer.steps) < config.train.steps:
            trainer.iterate()
            if interval.has_passed() or trainer.steps >= config.train.steps:
                _save(folder, trainer)
            advance(trainer.steps - before)
        # Until now, a run that was being trained further kept its old policy and results.
        folder.reopen("train")
        folder.reset("evaluate")
        save_policy(trainer.policy, folder.path / "policy", trainer.steps)
        folder.write_table("training", pd.DataFrame(trainer.history))
        folder.finish("train", steps=trainer.steps)


def _save(folder: RunFolder, trainer: Trainer) -> None:
    content = io.BytesIO()
    torch.save(trainer.state(), content)
    write_bytes(folder.path / CHECKPOINT, content.getvalue())


def _load(checkpoint: Path) -> dict[str, Any] | None:
    if not checkpoint.exists():
        return None
    try:
        return torch.load(checkpoint, map_location="cpu", weights_only=True)
    except (OSError, RuntimeError, EOFError, pickle.UnpicklingError):
        raise unreadable(checkpoint) from None
