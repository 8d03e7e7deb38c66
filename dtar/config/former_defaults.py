"""What earlier releases did where today has another default, so that their runs keep it."""

from collections.abc import Mapping
from typing import Any

from dtar.config.loading import flat_values, validated, with_level
from dtar.config.schema import Config
from dtar.config.sizing import MOST_LINK_LEVEL_DOMAINS

# The keys that a release did not have yet, each with the value that does what it did.
BEFORE_THE_KEY: dict[str, Any] = {
    "train.level": "domains",
    "partition.objectives": ["idtr", "imbalance"],
}
# The defaults that releases had for a key, oldest first. Their runs store them.
FORMER_DEFAULTS: dict[str, list[Any]] = {
    "baselines.qrlsn_exploration": [0.6],
    "baselines.cdpar_gamma": [0.99],
    "baselines.cdpar_exploration": [0.3],
    "reproduce.full_baselines_for": [["paper"]],
    "reproduce.variants": [
        [
            *("default", "mlp", "uniform", "star", "star-uniform", "paper-head", "no-load-term"),
            *("no-hop-distance", "no-cost-to-go", "no-demand", "no-price", "late"),
            *("late-no-cost-to-go", "late-no-demand", "paper", "paper-mlp", "paper-uniform"),
        ],
        [
            *("default", "mlp", "uniform", "star", "star-uniform", "paper-head", "no-load-term"),
            *("no-hop-distance", "no-cost-to-go", "no-demand", "no-price", "squared", "late"),
            *("late-no-cost-to-go", "late-no-demand", "late-squared", "late-forecast", "paper"),
            *("paper-mlp", "paper-uniform", "paper-star", "paper-star-uniform"),
        ],
    ],
}
# A partition that was made on the link level's defaults stays when a later stage changes the level.
LINK_LEVEL_PARTITION = {
    "partition.objectives": list(Config().partition.objectives),
    "partition.pick": Config().partition.pick,
    "partition.domains": MOST_LINK_LEVEL_DOMAINS,
}


def stored_config(nested: Mapping[str, Any]) -> Config:
    """The config that a folder holds. A key that it lacks has its former value."""
    completed = dict(nested)
    for key, value in BEFORE_THE_KEY.items():
        section, name = key.split(".")
        completed[section] = {name: value} | completed.get(section, {})
    return validated(completed)


def defaults_of(stored: Config) -> Config:
    """The defaults that `stored` was made from, so that the same command still resumes it."""
    kept = flat_values(stored)
    former = {key: kept[key] for key, olds in FORMER_DEFAULTS.items() if kept[key] in olds}
    former |= {key: old for key, old in LINK_LEVEL_PARTITION.items() if kept[key] == old}
    return with_level(Config(), former | {"train.level": stored.train.level})
