"""The training stage."""

import pandas as pd

from dtar.cluster.training.worlds import TrainingWorld
from dtar.models.locations import policy_location
from dtar.progress import progress, say
from dtar.runs.files import table_contents
from dtar.runs.folder import RunFolder
from dtar.runs.integrity import Damaged
from dtar.runs.layout import POLICY, RESULTS, TRAINING_LOG
from dtar.stages.checkpoints import Interval, load_training, save_training
from dtar.stages.copies import discard_forced


def train_policy(folder: RunFolder, world: TrainingWorld) -> None:
    """Needs a running Ray. Goes on from the folder's checkpoint, if it has one."""
    # Ray reads its settings when it is imported, so that waits until it has been started.
    from dtar.cluster.training.trainer import Trainer
    from dtar.models.storage import policy_files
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
        files, steps = policy_files(trainer.policy, trainer.steps), trainer.steps
        # A run that is trained further keeps its old policy and results until this point.
        _store(folder, files, pd.DataFrame(trainer.history), steps)


def is_trained(folder: RunFolder, steps: int) -> bool:
    """For at least `steps`, and with its policy and curves still whole."""
    if _trained_steps(folder) < steps:
        return False
    try:
        check_training(folder)
    except Damaged:
        return False
    return True


def check_training(folder: RunFolder) -> None:
    """Refuses a finished training whose files are missing or damaged."""
    if folder.is_done("train"):
        folder.check_files(*RESULTS["train"])
        policy_location(folder, None)


def _trained_steps(folder: RunFolder) -> int:
    return folder.record["stages"].get("train", {}).get("steps", 0)


def _store(folder: RunFolder, policy: dict[str, bytes], history: pd.DataFrame, steps: int) -> None:
    # The policy's folder is swapped as a whole, so whatever else a user keeps in it comes along.
    present = {file.name: file for file in folder.path.glob(f"{POLICY}/*") if file.is_file()}
    files = {f"{POLICY}/{name}": content for name, content in (present | policy).items()}
    is_new = steps != _trained_steps(folder)
    curves = table_contents({"training": history})
    folder.finish("train", files | curves, old=[POLICY], outdates=is_new, steps=steps)
    discard_forced(folder)
    if not is_new:
        say("The policy is restored from the checkpoint.")
