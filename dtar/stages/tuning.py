"""`dtar tune`: one partition, many trainings, and the config of the best."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter

from dtar.cluster.session.resources import check_trial
from dtar.cluster.training.worlds import TrainingWorld, training_world
from dtar.cluster.tuning.trials import Trial, best_trial, first_trial, propose
from dtar.cluster.tuning.validation import FIGURES
from dtar.config.loading import as_yaml, changed_keys, with_values
from dtar.config.schema import Config
from dtar.config.sections.training import TrainConfig
from dtar.config.sections.tuning import Range
from dtar.errors import InputError, RunError
from dtar.progress import progress, say
from dtar.runs.files import table_contents, write_bytes
from dtar.runs.folder import RunFolder
from dtar.runs.layout import BEST_CONFIG, TRIALS_CHECKPOINT
from dtar.runs.requests import RESOURCE_KEYS, Request
from dtar.stages.checkpoints import unreadable
from dtar.stages.copies import discard_forced
from dtar.stages.starting import Start, routable_world, started

# Any other change would make the new trials unlike those that they are ranked with.
RESUME_KEYS = ("tune.trials", "tune.workers", *RESOURCE_KEYS)
# Until the first result, a search can be set up on a partition that is there already.
SETUP_KEYS = ("tune.", "train.", "reward.", "agent.")
TRIALS = TypeAdapter(list[Trial])


def tune(source: str | None, out: Path | None, request: Request) -> RunFolder:
    with started(source, out, request, SETUP_KEYS, check=_check) as start:
        config = start.network.config
        trials = _earlier_trials(start.kept, config) if start.kept else []
        ended = sum(trial.status != "unfinished" for trial in trials)
        largest = _largest_trial(config) if ended < config.tune.trials else None
        with start.ray(largest and largest.model_copy(update={"workers": 0}), learner_here=False):
            if largest:
                check_trial(largest)
            folder = start.partitioned()
            if largest:
                world = training_world(start.network, routable_world(folder, start.network))
                _search(folder, world, trials, ended)
        _save(folder, trials)
        if best_trial(trials):
            discard_forced(folder)
    if best_trial(trials) is None:
        raise RunError(
            f"No trial finished. The first failed with: {trials[0].error}. "
            f"{folder.path / 'trials.parquet'} has each reason."
        )
    return folder


def _check(start: Start) -> None:
    start.check_routable()
    # Finds a space without one valid point.
    propose(start.network.config, [])


def _earlier_trials(folder: RunFolder, config: Config) -> list[Trial]:
    if folder.has_work("train"):
        raise InputError(
            f"{folder.path} holds a training, whose config must stay. Tune in another folder."
        )
    checkpoint = folder.path / TRIALS_CHECKPOINT
    if not checkpoint.exists():
        return []
    for key in changed_keys(folder.config, config):
        if key.startswith(SETUP_KEYS) and key not in RESUME_KEYS:
            raise InputError(
                f"--resume cannot change {key}, which the trials so far have used. "
                f"It accepts only {', '.join(RESUME_KEYS)}."
            )
    try:
        return TRIALS.validate_json(checkpoint.read_bytes())
    except (OSError, ValueError):
        raise unreadable(checkpoint) from None


def _largest_trial(config: Config) -> TrainConfig:
    """The most that any trial asks of the cluster."""
    train, most = first_trial(config).config(config).train, {}
    for name in ("workers", "threads", "gpus"):
        dimension = config.tune.space.get(f"train.{name}", ())
        searched = [dimension.high] if isinstance(dimension, Range) else dimension
        most[name] = max([getattr(train, name), *(int(float(value)) for value in searched)])
    return train.model_copy(update=most)


def _search(folder: RunFolder, world: TrainingWorld, trials: list[Trial], ended: int) -> None:
    from dtar.cluster.tuning.tuner import run_trials

    with progress("Tuning", folder.config.tune.trials, "trials", ended) as advance:

        def changed(trial: Trial, history: Sequence[dict[str, float]]) -> None:
            # The log goes first, since a resume never returns to a trial that is saved as ended.
            if history:
                _log(folder, trial, history)
            _save(folder, trials)
            if trial.status != "unfinished":
                say(f"Trial {trial.number} {_outcome(trial)}.")
                advance(1)

        run_trials(world, folder.config, trials, changed)


def _outcome(trial: Trial) -> str:
    if trial.status == "failed":
        return f"failed: {trial.error}"
    last = trial.rungs[-1]
    return f"{trial.status} at {last['steps']:,.0f} steps, with a score of {last['score']:.4f}"


def _save(folder: RunFolder, trials: list[Trial]) -> None:
    write_bytes(folder.path / TRIALS_CHECKPOINT, TRIALS.dump_json(trials, indent=2))
    rows = [
        {"trial": trial.number, "status": trial.status, "error": trial.error}
        | (trial.rungs[-1] if trial.rungs else {})
        | trial.values
        for trial in trials
    ]
    space, level = folder.config.tune.space, folder.config.train.level
    figures = dict.fromkeys([*FIGURES[level], *FIGURES["domains"]])
    columns = ["trial", "status", "score", "steps", "seconds", *figures, *space, "error"]
    table = pd.DataFrame(rows, columns=columns).astype({"steps": "Int64", "error": "string"})
    files = table_contents({"trials": table})
    if best := best_trial(trials):
        config = with_values(folder.portable_config, best.values)
        heading = f"# Trial {best.number}, {_outcome(best)}.\n"
        files[BEST_CONFIG] = (heading + as_yaml(config)).encode()
    folder.write(files)


def _log(folder: RunFolder, trial: Trial, history: Sequence[dict[str, float]]) -> None:
    # It imports torch, which a refusal of bad input should not wait for.
    from dtar.runs.tensorboard import TensorBoardLog

    with TensorBoardLog(folder.path / f"tensorboard/trial-{trial.number:03}", history) as log:
        for rung in trial.rungs:
            names = "score", *FIGURES[folder.config.train.level]
            figures = {f"validation/{name}": rung[name] for name in names}
            log.add(int(rung["steps"]), figures)
