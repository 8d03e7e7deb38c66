"""The config that a folder holds, which may be older than some of today's keys."""

from collections.abc import Mapping
from typing import Any

from dtar.config.loading import validated
from dtar.config.schema import Config

# The keys that a release did not have yet, each with the value that does what it did.
BEFORE_THE_KEY: dict[str, Any] = {
    "train.level": "domains",
    "partition.objectives": ["idtr", "imbalance"],
}


def stored_config(nested: Mapping[str, Any]) -> Config:
    """The config that a folder holds. A key that it lacks has its former value."""
    completed = dict(nested)
    for key, value in BEFORE_THE_KEY.items():
        section, name = key.split(".")
        completed[section] = {name: value} | completed.get(section, {})
    return validated(completed)
