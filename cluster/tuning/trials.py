"""The trials of a search, and the values that Optuna proposes for the next."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import TrialState
from pydantic import BaseModel

from dtar.config.loading import flat_values, with_values
from dtar.config.schema import Config
from dtar.config.sections.tuning import Range
from dtar.errors import InputError
from dtar.seeds import Stream, generator

# Trials that must have ended before Optuna's model takes over from random draws.
RANDOM_TRIALS = 8
MAX_DRAWS = 200

optuna.logging.set_verbosity(optuna.logging.ERROR)


class Trial(BaseModel):
    number: int
    values: dict[str, Any]
    """The value of each key of the space."""
    point: dict[str, Any] | None = None
    """The same as Optuna drew it. The first trial was not drawn, and may lie outside the space."""
    status: Literal["unfinished", "completed", "stopped", "failed"] = "unfinished"
    rungs: list[dict[str, float]] = []
    """`steps`, `seconds` and the validation's figures, at each rung that it reached."""
    error: str | None = None

    def config(self, base: Config) -> Config:
        return with_values(base, {"train.workers": base.tune.workers} | self.values)


def first_trial(config: Config) -> Trial:
    return Trial(number=0, values=_searched(config))


def propose(config: Config, trials: Sequence[Trial]) -> Trial:
    """The trial after `trials`. It depends on them and the seed alone, so it survives a resume."""
    rng, space = generator(config.seed, Stream.VALIDATION, len(trials)), _distributions(config)
    sampler = optuna.samplers.TPESampler(
        n_startup_trials=RANDOM_TRIALS, seed=int(rng.integers(2**31))
    )
    study = optuna.create_study(direction="minimize", sampler=sampler)
    study.add_trials(
        _for_optuna(trial, space)
        for trial in trials
        if trial.point and trial.status != "unfinished"
    )
    proposed, fault = None, None
    for _ in range(MAX_DRAWS):
        point = study.ask(space).params
        try:
            values = _searched(with_values(config, _values_at(config, point)))
        except InputError as error:
            fault = error
        else:
            proposed = Trial(number=len(trials), values=values, point=point)
            if all(values != trial.values for trial in trials):
                break
        # The model would keep returning to a point that is invalid, or was tried already.
        study.sampler = optuna.samplers.RandomSampler(seed=int(rng.integers(2**31)))
    if proposed is None:
        raise InputError(f"tune.space: none of {MAX_DRAWS} draws gives a valid config. {fault}")
    return proposed


def best_trial(trials: Sequence[Trial]) -> Trial | None:
    completed = [trial for trial in trials if trial.status == "completed"]
    return min(completed, key=lambda trial: trial.rungs[-1]["score"], default=None)


def _searched(config: Config) -> dict[str, Any]:
    values = flat_values(config)
    return {key: values[key] for key in config.tune.space}


def _distributions(config: Config) -> dict[str, BaseDistribution]:
    space: dict[str, BaseDistribution] = {}
    for key, dimension in config.tune.space.items():
        section, name = key.split(".")
        if not isinstance(dimension, Range):
            # By index, since Optuna takes no list as a choice.
            space[key] = CategoricalDistribution(range(len(dimension)))
        elif type(getattr(config, section)).model_fields[name].annotation is int:
            space[key] = IntDistribution(int(dimension.low), int(dimension.high), dimension.log)
        else:
            space[key] = FloatDistribution(dimension.low, dimension.high, dimension.log)
    return space


def _values_at(config: Config, point: dict[str, Any]) -> dict[str, Any]:
    return {
        key: point[key] if isinstance(dimension, Range) else dimension[point[key]]
        for key, dimension in config.tune.space.items()
    }


def _for_optuna(trial: Trial, space: dict[str, BaseDistribution]) -> optuna.trial.FrozenTrial:
    scores = [rung["score"] for rung in trial.rungs]
    # Optuna learns nothing from a failed trial, and would come back to where training diverges.
    if trial.status == "failed":
        scores = [math.inf]
    return optuna.trial.create_trial(
        state=TrialState.COMPLETE if trial.status == "completed" else TrialState.PRUNED,
        value=scores[-1],
        intermediate_values=dict(enumerate(scores)),
        params=trial.point,
        distributions=space,
    )
