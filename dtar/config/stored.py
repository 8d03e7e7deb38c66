"""The config that a folder holds, which may be older than some of today's keys."""

from collections.abc import Mapping
from typing import Any

from dtar.config.loading import validated
from dtar.config.marks import IfNotStored
from dtar.config.schema import Config
from dtar.config.tree import dotted, marked, merged


def stored_config(nested: Mapping[str, Any]) -> Config:
    """A key that the folder lacks gets the value that does what was done then."""
    former = {key: mark.value for key, mark in marked(Config, IfNotStored).items()}
    return validated(merged(Config(), dotted(Config, former) | dotted(Config, nested)))
