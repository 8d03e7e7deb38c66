"""The level that a policy is trained for: its own keys, and its defaults."""

from collections.abc import Iterable, Mapping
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
# The rules of the domain level. A link-level run is evaluated there too.
DOMAIN_RULES = (
    *("routing.flows_per_step", "routing.load_decay", "routing.telemetry_delay"),
    *("routing.surge_share", "routing.fault_probability", "routing.recovery_probability"),
    "routing.border_load_weight",
)


def check_level(keys: Iterable[str], level: Level, is_stated: bool) -> None:
    """Refuses `keys` that are for the other level. `is_stated` says that the user gave `level`."""
    other: Level = "links" if level == "domains" else "domains"
    for key in keys:
        if key in OWN_KEYS[other]:
            raise InputError(
                f"{key} has no effect with {LEVEL}={level}. Add --set {LEVEL}={other}, or "
                "leave the key out. A preset or a file may have set it."
            )
        if key in DOMAIN_RULES and level == "links" and not is_stated:
            raise InputError(
                f"{key} is a rule of the domain level. Add --set {LEVEL}=domains to train "
                f"under it, or --set {LEVEL}=links to change only that level's tables."
            )


def searched_keys(values: Mapping[str, Any]) -> list[str]:
    """The keys that the settings of the search space among `values` name."""
    whole = values.get("tune.space")
    single = [key.removeprefix("tune.space.") for key in values if key.startswith("tune.space.")]
    return [*whole, *single] if isinstance(whole, dict) else single
