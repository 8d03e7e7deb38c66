"""The level that a policy is trained for: the keys that select it, and the defaults that follow."""

from collections.abc import Mapping
from typing import Any

from dtar.config.sections.training import DOMAIN_STEPS, Level
from dtar.errors import InputError

LEVEL = "train.level"
# The schema has the link level's defaults. These are the domain level's, where they differ.
DOMAIN_DEFAULTS: dict[str, Any] = {
    "partition.objectives": ["idtr", "imbalance"],
    "partition.pick": "routed",
    "agent.hidden": 64,
    "train.steps": DOMAIN_STEPS,
    "train.envs": 64,
    "train.batch": 4096,
    "train.minibatch": 512,
    "train.entropy": 0.005,
    "tune.space": {
        "train.learning_rate": {"low": 3e-4, "high": 1e-2, "log": True},
        "train.entropy": {"low": 1e-3, "high": 0.05, "log": True},
        "train.epochs": {"low": 1.0, "high": 5.0, "log": False},
        "train.gae_lambda": {"low": 0.7, "high": 1.0, "log": False},
        "reward.load": {"low": 0.1, "high": 2.0, "log": True},
        "reward.load_exponent": {"low": 1.0, "high": 3.0, "log": False},
    },
}
# The keys that have an effect in a training of one level alone.
OWN_KEYS: dict[Level, tuple[str, ...]] = {
    "domains": (
        *("reward.direction", "reward.hop_penalty", "reward.arrival", "reward.failure"),
        *("reward.load", "reward.load_exponent", "agent.head", "agent.features"),
        *("agent.edge_price", "agent.price_exponent", "agent.forecast", "train.horizon"),
        "tune.hop_weight",
    ),
    "links": ("reward.congestion_ms", "tune.delay_weight"),
}
# These select the domain level too. They never conflict, since every run is evaluated there.
DOMAIN_RULES = (
    *("routing.flows_per_step", "routing.load_decay", "routing.telemetry_delay"),
    *("routing.surge_share", "routing.fault_probability", "routing.recovery_probability"),
    "routing.border_load_weight",
)


def chosen_level(
    values: Mapping[str, Any], defaults: Mapping[str, Any], current: Level
) -> tuple[Level, str | None]:
    """The level that the given `values` ask for, and the key that selected it, if one did.

    `defaults` holds the schema's values. A key at its default conflicts with no level, so that
    what `dtar config` prints can be run.
    """
    named = [(key, own) for key in values for own in (key, *_searched(key, values[key]))]
    level, cause = values.get(LEVEL, current), None
    if LEVEL not in values:
        cause = next((key for key, own in named if own in OWN_KEYS["domains"] + DOMAIN_RULES), None)
        level = current if cause is None else "domains"
    if level not in ("links", "domains"):
        return current, None  # The schema has the message for it.
    other: Level = "links" if level == "domains" else "domains"
    for key, own in named:
        if own in OWN_KEYS[other] and (key != own or values[key] != defaults[key]):
            reason = f"{cause} selects {level}" if cause else f"{LEVEL} is {level}"
            raise InputError(
                f"{own} has an effect only with {LEVEL}={other}, but {reason}. Leave one out. "
                "A preset or a file may have set it."
            )
    return level, cause if level != current else None


def _searched(key: str, value: Any) -> list[str]:
    """The keys that a setting of the search space names."""
    if key == "tune.space":
        return list(value) if isinstance(value, dict) else []
    return [key.removeprefix("tune.space.")] if key.startswith("tune.space.") else []
