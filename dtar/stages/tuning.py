"""`dtar tune`: one partition, many trials, and the config of the best."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter

from dtar.cluster.session.resources import check_trial
from dtar.cluster.training.worlds import TrainingWorld, check_routed, training_world
from dtar.cluster.tuning.trials import Trial, best_trial, first_trial, propose
from dtar.cluster.tuning.validation import FIGURES, figures_of
from dtar.config.loading import SPACE, as_yaml, changed_keys, with_values
from dtar.config.schema import Config
from dtar.config.sections.training import TrainConfig
from dtar.config.sections.tuning import DOMAIN_SPACE, LINK_SPACE, Range
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld, link_world
from dtar.errors import InputError, RunError
from dtar.network.build import Network
from dtar.progress import progress, say
from dtar.runs.files import table_contents, write_bytes
from dtar.runs.folder import RunFolder
from dtar.runs.layout import BEST_CONFIG, TRIALS_CHECKPOINT
from dtar.runs.requests import RESOURCE_KEYS, Request
from dtar.stages.checkpoints import unreadable
from dtar.stages.copies import discard_forced
from dtar.stages.router_search import check_one_subject, for_router
from dtar.stages.starting import Start, routable_world, started

# Any other change would make the new trials unlike those that they are ranked with.
RESUME_KEYS = ("tune.trials", "tune.workers", "tune.parallel", *RESOURCE_KEYS)
# Until the first result, a search can be set up on a partition that is there already.
SETUP_KEYS = ("tune.", "train.", "reward.", "agent.", "routers.")
TRIALS = TypeAdapter(list[Trial])


def tune(
    source: str | None, out: Path | None, request: Request, router: str | None = None
) -> RunFolder:
    """Searches the settings of `router`, or else the keys that `tune.space` holds."""
    if router is not None:
        request = for_router(router, source, out, request)
    with started(source, out, request, SETUP_KEYS, lambda start: _check(start, router)) as start:
        config = start.network.config
        trials = _earlier_trials(start.kept, config) if start.kept else []
        ended = sum(trial.status != "unfinished" for trial in trials)
        largest = _largest_trial(config) if ended < config.tune.trials else None
        with start.ray(largest and largest.model_copy(update={"workers": 0}), learner_here=False):
            if largest:
                check_trial(largest)
            folder = start.partitioned()
            if largest:
                _search(folder, _world(folder, start.network), trials, ended)
        _save(folder, trials)
        if best_trial(trials):
            discard_forced(folder)
    if best_trial(trials) is None:
        raise RunError(
            f"No trial finished. The first failed with: {trials[0].error}. "
            f"{folder.path / 'trials.parquet'} has each reason."
        )
    return folder


def stored_trials(folder: RunFolder) -> list[Trial]:
    checkpoint = folder.path / TRIALS_CHECKPOINT
    try:
        return TRIALS.validate_json(checkpoint.read_bytes())
    except (OSError, ValueError):
        raise unreadable(checkpoint) from None


def _check(start: Start, router: str | None) -> None:
    check_one_subject(start.network.config.tune, router)
    if start.network.config.tune.router:
        check_routed(Snapshots(start.network))
    else:
        start.check_routable()
    # Finds a space without one valid point.
    propose(start.network.config, [])


def _earlier_trials(folder: RunFolder, config: Config) -> list[Trial]:
    if folder.has_work("train"):
        raise InputError(
            f"{folder.path} holds a training, whose config must stay. Tune in another folder."
        )
    if not (folder.path / TRIALS_CHECKPOINT).exists():
        return []
    for key in changed_keys(folder.config, config):
        if key.startswith(SETUP_KEYS) and key not in RESUME_KEYS:
            raise InputError(
                f"--resume cannot change {key}, which the trials so far have used. "
                f"It accepts only {', '.join(RESUME_KEYS)}."
            )
    return stored_trials(folder)


def _world(folder: RunFolder, network: Network) -> TrainingWorld | LinkWorld:
    if network.config.tune.router:
        return link_world(Snapshots(network), folder.labels())
    return training_world(network, routable_world(folder, network))


def _largest_trial(config: Config) -> TrainConfig:
    """The most that any trial asks of the cluster."""
    if config.tune.router:
        return TrainConfig(workers=0, threads=1, gpus=0)
    train, most = first_trial(config).config(config).train, {}
    for name in ("workers", "threads", "gpus"):
        dimension = config.tune.space.get(f"train.{name}", ())
        searched = [dimension.high] if isinstance(dimension, Range) else dimension
        most[name] = max([getattr(train, name), *(int(float(value)) for value in searched)])
    return train.model_copy(update=most)


def _search(
    folder: RunFolder, world: TrainingWorld | LinkWorld, trials: list[Trial], ended: int
) -> None:
    from dtar.cluster.tuning.tuner import run_trials

    tune = folder.config.tune
    with progress(
        f"Tuning {tune.router or 'the training'}", tune.trials, "trials", ended
    ) as advance:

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
    steps = f" at {last['steps']:,.0f} steps," if "steps" in last else ""
    return f"{trial.status}{steps} with a score of {last['score']:.4f}"


def _save(folder: RunFolder, trials: list[Trial]) -> None:
    write_bytes(folder.path / TRIALS_CHECKPOINT, TRIALS.dump_json(trials, indent=2))
    rows = [
        {"trial": trial.number, "status": trial.status, "error": trial.error}
        | (trial.rungs[-1] if trial.rungs else {})
        | trial.values
        for trial in trials
    ]
    tune, figures = folder.config.tune, ["seconds", *figures_of(folder.config)]
    if not tune.router:
        figures = list(dict.fromkeys(["steps", *figures, *FIGURES["domains"]]))
    table = pd.DataFrame(rows, columns=["trial", "status", "score", *figures, *tune.space, "error"])
    table = table.astype({"error": "string"} | ({} if tune.router else {"steps": "Int64"}))
    for key in tune.space:
        # A user's router may take a number or a word for one key, but a column has one type.
        if pd.api.types.infer_dtype(table[key]).startswith("mixed") and tune.router:
            table[key] = table[key].map(str, na_action="ignore")
    files = table_contents({"trials": table})
    if best := best_trial(trials):
        config = with_values(folder.portable_config, best.values | _space_after(folder.config))
        heading = f"# Trial {best.number}, {_outcome(best)}.\n"
        files[BEST_CONFIG] = (heading + as_yaml(config)).encode()
    folder.write(files)


def _space_after(config: Config) -> dict[str, object]:
    """So that `dtar tune` on a router's best config tunes a training, as on any other."""
    usual = LINK_SPACE if config.train.level == "links" else DOMAIN_SPACE
    return {SPACE: usual} if config.tune.router else {}


def _log(folder: RunFolder, trial: Trial, history: Sequence[dict[str, float]]) -> None:
    # It imports torch, which a refusal of bad input should not wait for.
    from dtar.runs.tensorboard import TensorBoardLog

    with TensorBoardLog(folder.path / f"tensorboard/trial-{trial.number:03}", history) as log:
        for rung in trial.rungs:
            names = "score", *figures_of(folder.config)
            figures = {f"validation/{name}": rung[name] for name in names}
            log.add(int(rung["steps"]), figures)
