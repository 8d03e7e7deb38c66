"""The training stage."""

import pandas as pd

from dtar.cluster.training.worlds import TrainingWorld
from dtar.progress import progress
from dtar.runs.folder import TRAINING_LOG, RunFolder
from dtar.stages.checkpoints import Interval, load_training, save_training


def train_policy(folder: RunFolder, world: TrainingWorld) -> None:
    """Needs a running Ray. Goes on from the folder's checkpoint, if it has one."""
    # Ray reads its settings when it is imported, so that waits until it has been started.
    from dtar.cluster.training.trainer import Trainer
    from dtar.models.storage import save_policy
    from dtar.runs.tensorboard import TensorBoardLog

    config, saved = folder.config, load_training(folder)
    done, history = (saved["steps"], saved["history"]) if saved else (0, [])
    with (
        progress("Training", config.train.steps, "steps", done) as advance,
        TensorBoardLog(folder.path / TRAINING_LOG, history) as log,
        Trainer(world, config) as trainer,
    ):
        if saved:
            trainer.restore(saved)
        interval = Interval(config.train.checkpoint_seconds)
        while (before := trainer.steps) < config.train.steps:
            row = trainer.iterate()
            if interval.has_passed() or trainer.steps >= config.train.steps:
                save_training(folder, trainer.state())
            log.add_iteration(row)
            advance(trainer.steps - before)
        # A run that is trained further keeps its old policy and results until this point.
        folder.reopen("train")
        folder.reset("evaluate")
        save_policy(trainer.policy, folder.path / "policy", trainer.steps)
        folder.write_table("training", pd.DataFrame(trainer.history))
        folder.finish("train", steps=trainer.steps)


def needs_training(folder: RunFolder, steps: int) -> bool:
    """Also finds a checkpoint that is of no use, while Ray has not yet been started."""
    if folder.record["stages"].get("train", {}).get("steps", 0) >= steps:
        return False
    load_training(folder)
    return True
