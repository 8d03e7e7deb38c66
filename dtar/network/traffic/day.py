"""The day that is simulated, where a demand file has steps of its own."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.config.sections.routing import RoutingConfig
from dtar.errors import InputError
from dtar.network.traffic.cities import Demand

MAX_STEPS = 1_440


def with_day_of_demand(config: Config, demand: Demand) -> tuple[Config, Demand]:
    """The file's steps make the day, since steps after them would be idle and lower its mean.

    A shorter `routing.steps` and a `routing.step_seconds` that the user has set both stay.
    """
    if demand.step is None:
        return config, demand
    name, rules, usual = Path(config.traffic.demand or "").name, config.routing, RoutingConfig()
    step, notes, step_seconds = demand.step, list(demand.notes), demand.step_seconds
    given, rank = np.unique(step, return_inverse=True)
    gaps = set(np.diff(given).tolist())
    # Such as 1, 2, 3 and on, or the minutes 0, 60, 120 and on.
    if len(given) > 2 and len(gaps) == 1 and given[0] in (0, *gaps) and (step != rank).any():
        step, step_seconds = rank, step_seconds and step_seconds * gaps.pop()
        notes.append(
            f"The steps {given[0]}, {given[1]}, {given[2]} and on of {name} were read as 0, 1, 2 "
            "and on. To leave a step idle, give it a row with a volume of 0."
        )
    steps = int(step.max()) + 1
    if rules.steps != usual.steps:
        steps = min(steps, rules.steps)
    elif steps > MAX_STEPS:
        raise InputError(
            f"{config.traffic.demand} has {steps:,} steps, past the limit of {MAX_STEPS:,}. "
            "Sum them into longer steps, or set routing.steps to simulate the first ones alone."
        )
    seconds = rules.step_seconds
    if seconds == usual.step_seconds and step_seconds:
        seconds = min(step_seconds, usual.steps * usual.step_seconds)
    elif (rules.steps, seconds) == (usual.steps, usual.step_seconds):
        seconds = usual.steps * usual.step_seconds / steps
    if (steps, seconds) != (rules.steps, rules.step_seconds):
        config = with_values(config, {"routing.steps": steps, "routing.step_seconds": seconds})
        notes.append(
            f"The day follows {name}: routing.steps is {steps}, and routing.step_seconds is "
            f"{seconds:g}. For a longer day, give its last step a row with a volume of 0."
        )
    return config, replace(demand, step=step, notes=tuple(notes))
