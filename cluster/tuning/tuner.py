"""Runs trials with Ray Tune. They report to the driver, which alone writes to the folder."""

import math
import os
import pickle
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search import Searcher

from dtar.catalogue.routers import ROUTERS
from dtar.cluster.training.worlds import TrainingWorld
from dtar.cluster.tuning.trials import Trial, first_trial, must_wait, propose
from dtar.cluster.tuning.validation import RouterValidation, validation_of
from dtar.config.plugin_names import encoder_keys
from dtar.config.schema import Config
from dtar.config.sections.tuning import TuneConfig
from dtar.envs.links.world import LinkWorld
from dtar.errors import InputError, RunError
from dtar.parcel import Parcel

History = Sequence[dict[str, float]]
SETTINGS = {
    # Ctrl-C ends the search at once. Every result has been saved as it came.
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    # A failed trial reports its reason in place of a score.
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
}


def run_trials(
    world: TrainingWorld | LinkWorld,
    config: Config,
    trials: list[Trial],
    changed: Callable[[Trial, History], None],
) -> None:
    """Runs the unfinished `trials` again, adds more up to `tune.trials`, and reports each change.

    A router's settings are tried on a `LinkWorld`, and a training's on a `TrainingWorld`.
    Tune's own state is thrown away. `trials` holds all that the searcher and the scheduler know.
    """
    os.environ.update(SETTINGS)
    # Ray's own arrays are read-only, and numba would compile everything again for them.
    if isinstance(world, LinkWorld):
        name = str(config.tune.router)
        plugins = Parcel.of([] if name in ROUTERS else [("router", name)])
        setting = pickle.dumps((RouterValidation(world), plugins))
        trainable = tune.with_parameters(Playing, setting=setting)
        scheduler, recorder = None, Recorder(1, trials, changed)
    else:
        validation = validation_of(world, config.tune, trials)
        setting = pickle.dumps((world, validation, Parcel.of(encoder_keys(config))))
        trainable = tune.with_parameters(Training, setting=setting)
        scheduler = Halving(config.tune, trials)
        recorder = Recorder(config.tune.rungs, trials, changed)
    with tempfile.TemporaryDirectory(prefix="dtar-tune-") as scratch:
        try:
            tune.run(
                trainable,
                num_samples=config.tune.trials - sum(t.status != "unfinished" for t in trials),
                search_alg=Proposals(config, trials),
                scheduler=scheduler,
                callbacks=[recorder],
                storage_path=scratch,
                trial_dirname_creator=lambda trial: trial.trial_id,
                reuse_actors=True,
                # For a trial whose process or node dies. One that diverges is not tried again.
                max_failures=1,
                raise_on_failed_trial=False,
                verbose=0,
            )
        except tune.TuneError as error:
            reason = str(error).strip().splitlines()[-1]
            raise recorder.failure or RunError(f"Ray Tune stopped: {reason}") from error


class Training(tune.Trainable):
    """One trial of a training. Each `step` trains to the next rung, and scores the policy."""

    @classmethod
    def default_resource_request(cls, config: dict[str, Any]) -> tune.PlacementGroupFactory:
        train = Config.model_validate_json(config["dtar"]).train
        learner = {"CPU": train.threads, "GPU": train.gpus}
        return tune.PlacementGroupFactory([learner] + [{"CPU": 1}] * train.workers)

    def setup(self, config: dict[str, Any], setting: bytes) -> None:
        self._world, self._validation, self._plugins = pickle.loads(setting)
        self._trainer: Any = None

    def step(self) -> dict[str, Any]:
        # The driver imports this module too, and needs neither RLlib nor torch.
        from dtar.cluster.training.trainer import Trainer
        from dtar.routers.trained import router_of

        config = Config.model_validate_json(self.config["dtar"])
        budget, full = config.tune.reduction**self.iteration, _full_budget(config.tune)
        try:
            self._plugins.unpack()
            trainer = self._trainer = self._trainer or Trainer(self._world, config)
            while trainer.steps < math.ceil(config.train.steps * budget / full):
                trainer.iterate()
        except (RunError, InputError) as error:
            return _failed(error)
        figures = self._validation.judge(router_of(trainer.policy_on_cpu()), budget == full)
        rung = {"steps": trainer.steps, "seconds": trainer.history[-1]["seconds"]} | figures
        return {"budget": budget, "score": rung["score"], "rung": rung, "history": trainer.history}

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        self.cleanup()
        return True

    def cleanup(self) -> None:
        if self._trainer:
            self._trainer.algorithm.stop()
        self._trainer = None


class Playing(tune.Trainable):
    """One trial of a router's settings, in one `step` on one core."""

    def setup(self, config: dict[str, Any], setting: bytes) -> None:
        self._validation, self._plugins = pickle.loads(setting)

    def step(self) -> dict[str, Any]:
        started = time.perf_counter()
        try:
            self._plugins.unpack()
            figures = self._validation.judge(Config.model_validate_json(self.config["dtar"]))
        except (RunError, InputError) as error:
            return _failed(error)
        return {"rung": {"seconds": time.perf_counter() - started} | figures, "done": True}

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True


class Proposals(Searcher):
    """The unfinished trials first, then the config's own values, then new ones."""

    def __init__(self, config: Config, trials: list[Trial]) -> None:
        super().__init__(metric="score", mode="min")
        self._config, self._trials = config, trials
        self._waiting = [trial for trial in trials if trial.status == "unfinished"]

    def suggest(self, trial_id: str) -> dict[str, Any] | None:
        config, trials = self._config, self._trials
        if self._waiting:
            trial = self._waiting.pop(0)
        elif must_wait(config, trials):
            return None
        else:
            trials.append(trial := propose(config, trials) if trials else first_trial(config))
        return {"number": trial.number, "dtar": trial.config(config).model_dump_json()}

    def on_trial_complete(self, *_: Any, **__: Any) -> None:
        """`Recorder` has written the result into the trials."""


class Halving(ASHAScheduler):
    """ASHA, told of the trials before a resume. It never stops the first, the yardstick."""

    def __init__(self, config: TuneConfig, trials: Sequence[Trial]) -> None:
        super().__init__(
            "budget", "score", "min", _full_budget(config), reduction_factor=config.reduction
        )
        for trial in trials:
            if trial.status != "unfinished":
                earlier = SimpleNamespace(trial_id=f"earlier-{trial.number}")
                self.on_trial_add(None, earlier)
                for index, rung in enumerate(trial.rungs):
                    result = {"budget": config.reduction**index, "score": rung["score"]}
                    super().on_trial_result(None, earlier, result)

    def on_trial_result(self, tune_controller: Any, trial: Any, result: dict[str, Any]) -> str:
        decision = super().on_trial_result(tune_controller, trial, result)
        spared = trial.config["number"] == 0 and result.get("budget", 0) < self._max_t
        return self.CONTINUE if spared else decision


class Recorder(tune.Callback):
    """Writes what Tune hears into the trials."""

    def __init__(
        self, rungs: int, trials: list[Trial], changed: Callable[[Trial, History], None]
    ) -> None:
        self._rungs, self._trials, self._changed = rungs, trials, changed
        self.failure: RunError | None = None
        """Tune turns whatever a callback raises into text."""

    def on_trial_result(self, *, trial: Any, result: dict[str, Any], **_: Any) -> None:
        ours = self._trials[trial.config["number"]]
        if "error" in result:
            ours.status, ours.error = "failed", result["error"]
        else:
            # A trial that starts again replaces the rungs that it had reached.
            ours.rungs = [*ours.rungs[: result["training_iteration"] - 1], result["rung"]]
            if result["done"]:
                ours.status = "completed" if len(ours.rungs) == self._rungs else "stopped"
        self._report(ours, result.get("history", ()))

    def on_trial_error(self, *, trial: Any, **_: Any) -> None:
        ours = self._trials[trial.config["number"]]
        if ours.status == "unfinished":
            ours.status, ours.error = "failed", _reason(Path(trial.error_file).read_text())
            self._report(ours, ())

    def _report(self, trial: Trial, history: History) -> None:
        try:
            self._changed(trial, history)
        except RunError as error:
            self.failure = error
            raise


def _failed(error: Exception) -> dict[str, Any]:
    return {"error": str(error).partition(". ")[0], "done": True}


def _reason(traceback: str) -> str:
    if "ActorDiedError" in traceback or "ActorUnavailableError" in traceback:
        return "Its process or its node died"
    return traceback.strip().splitlines()[-1]


def _full_budget(config: TuneConfig) -> int:
    """The last rung's steps ÷ the first rung's."""
    return config.reduction ** (config.rungs - 1)
