"""The trials of a search, and the values for the next."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, Literal

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import TrialState
from pydantic import BaseModel

from dtar.cluster.tuning.local_search import candidates
from dtar.config.loading import flat_values, with_values
from dtar.config.schema import Config
from dtar.config.sections.tuning import Dimension, Range
from dtar.config.tree import path_to
from dtar.errors import InputError
from dtar.seeds import Stream, generator

# Trials that must have ended before Optuna's model takes over from random draws.
RANDOM_TRIALS = 8
MAX_DRAWS = 200
Draws = Iterator[tuple[dict[str, Any], dict[str, Any] | None]]
"""Each is a trial's `values` and its `point`."""

optuna.logging.set_verbosity(optuna.logging.ERROR)


class Trial(BaseModel):
    number: int
    values: dict[str, Any]
    """The value of each key of the space. The first trial lacks those that the config lacks."""
    point: dict[str, Any] | None = None
    """The same as Optuna drew it. It draws neither the first trial nor a router's."""
    status: Literal["unfinished", "completed", "stopped", "failed"] = "unfinished"
    rungs: list[dict[str, float]] = []
    """`seconds`, a training's `steps` and the validation's figures, at each rung it reached."""
    error: str | None = None

    def config(self, base: Config) -> Config:
        return with_values(base, {"train.workers": base.tune.workers} | self.values)


def first_trial(config: Config) -> Trial:
    return Trial(number=0, values=_searched(config))


def propose(config: Config, trials: Sequence[Trial]) -> Trial:
    """The trial after `trials`. It depends on them and the seed alone, so it survives a resume."""
    rng = generator(config.seed, Stream.VALIDATION, len(trials))
    draws = _near_the_best if config.tune.router else _by_optuna
    proposed, fault = None, None
    for drawn, point in islice(draws(config, trials, rng), MAX_DRAWS):
        try:
            values = _searched(with_values(config, drawn))
        except InputError as error:
            fault = error
        else:
            proposed = Trial(number=len(trials), values=values, point=point)
            if all(values != trial.values for trial in trials):
                break
    if proposed is None:
        raise InputError(f"tune.space: none of {MAX_DRAWS} draws gives a valid config. {fault}")
    return proposed


def must_wait(config: Config, trials: Sequence[Trial]) -> bool:
    """Whether the next trial needs a result that has not come yet."""
    needed = _learned_from(config, trials) if config.tune.router else ()
    return any(trial.status == "unfinished" for trial in needed)


def ranked(trials: Sequence[Trial]) -> list[Trial]:
    """The completed ones, the best first. In a tie the earlier wins."""
    completed = [trial for trial in trials if trial.status == "completed"]
    return sorted(completed, key=lambda trial: trial.rungs[-1]["score"])


def best_trial(trials: Sequence[Trial]) -> Trial | None:
    return next(iter(ranked(trials)), None)


def _searched(config: Config) -> dict[str, Any]:
    values = flat_values(config)
    return {key: values[key] for key in config.tune.space if key in values}


def _learned_from(config: Config, trials: Sequence[Trial]) -> Sequence[Trial]:
    """All but those that may still run, so that the order of the results changes nothing."""
    return trials[: max(len(trials) + 1 - config.tune.parallel, 0)]


def _near_the_best(config: Config, trials: Sequence[Trial], rng: np.random.Generator) -> Draws:
    known = _learned_from(config, trials)
    tried = ranked(known) or [first_trial(config)]
    tried += [trial for trial in known if trial.status == "failed"]
    space = {key: _as_meant(dimension) for key, dimension in config.tune.space.items()}
    whole = [key for key in space if _is_whole(key) and isinstance(space[key], Range)]
    for values in candidates(space, [trial.values for trial in tried], rng):
        yield values | {key: round(values[key]) for key in whole}, None


def _as_meant(dimension: Dimension) -> Dimension:
    """`--set KEY=1,2` gives texts, and a user's router has no schema to make numbers of them."""
    if isinstance(dimension, Range):
        return dimension
    choices = list(dimension)
    for index, choice in enumerate(choices):
        with suppress(TypeError, ValueError):
            choices[index] = json.loads(choice)
    return tuple(choices)


def _is_whole(key: str) -> bool:
    field = path_to(Config, key)[-1].field
    return field is not None and field.annotation is int


def _by_optuna(config: Config, trials: Sequence[Trial], rng: np.random.Generator) -> Draws:
    space = _distributions(config)
    sampler = optuna.samplers.TPESampler(
        n_startup_trials=RANDOM_TRIALS, seed=int(rng.integers(2**31))
    )
    study = optuna.create_study(direction="minimize", sampler=sampler)
    study.add_trials(
        _for_optuna(trial, space)
        for trial in trials
        if trial.point and trial.status != "unfinished"
    )
    while True:
        point = study.ask(space).params
        yield _values_at(config, point), point
        # The model would keep returning to a point that is invalid, or was tried already.
        study.sampler = optuna.samplers.RandomSampler(seed=int(rng.integers(2**31)))


def _distributions(config: Config) -> dict[str, BaseDistribution]:
    space: dict[str, BaseDistribution] = {}
    for key, dimension in config.tune.space.items():
        if not isinstance(dimension, Range):
            # By index, since Optuna takes no list as a choice.
            space[key] = CategoricalDistribution(range(len(dimension)))
        elif _is_whole(key):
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
