"""`policy.json`, which can be read without torch."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.numpy
from safetensors import SafetensorError

from dtar.config.sections.training import AgentConfig, Level
from dtar.errors import InputError
from dtar.models.locations import DESCRIPTION, WEIGHTS

# The first release reads format 1, and asks for an upgrade when it meets the other.
POLICY_FORMATS: dict[Level, int] = {"domains": 1, "links": 2}


class Description(NamedTuple):
    level: Level
    agent: AgentConfig
    edges: list[list[int]] | None
    """The domain graph, where the policy fits no other."""


def read_description(folder: Path) -> Description:
    """Also finds weights that are missing or cut short."""
    try:
        stored: dict[str, Any] = json.loads((folder / DESCRIPTION).read_bytes())
        if stored["format"] > (newest := max(POLICY_FORMATS.values())):
            raise InputError(
                f"{folder} holds a policy of format {stored['format']}, and this DTAR reads "
                f"up to {newest}. Upgrade DTAR."
            )
        if (level := stored.get("level", "domains")) not in POLICY_FORMATS:
            raise ValueError(f"unknown level {level!r}")
        safetensors.numpy.load((folder / WEIGHTS).read_bytes())
        return Description(level, AgentConfig(**stored["agent"]), stored["edges"])
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, SafetensorError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{folder} holds no readable policy ({reason}). Train it again.") from None
