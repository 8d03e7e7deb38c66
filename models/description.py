"""A stored policy, as far as it can be read without torch."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.numpy
from safetensors import SafetensorError

from dtar.config.sections.training import AgentConfig, Level
from dtar.errors import InputError
from dtar.runs.files import content_hash
from dtar.runs.integrity import Damaged
from dtar.runs.layout import DESCRIPTION, WEIGHTS
from dtar.runs.transaction import located

# A release asks for an upgrade when it meets a later format than its own.
POLICY_FORMATS: dict[Level, int] = {"domains": 1, "links": 3}
# Every matrix starts at random, so only damage leaves sixteen of its numbers in a row at zero.
HOLE = bytes(64)


class Description(NamedTuple):
    level: Level
    agent: AgentConfig
    edges: list[list[int]] | None
    """The domain graph, where the policy fits no other."""
    weights: bytes
    """In the safetensors format."""
    sha256: str
    """Of the weights and the agent keys: the same for every copy of a policy, and for no other."""


def read_description(folder: Path) -> Description:
    """Also finds weights that are missing or damaged."""
    try:
        stored: dict[str, Any] = json.loads(located(folder, DESCRIPTION).read_bytes())
        if stored["format"] > (newest := max(POLICY_FORMATS.values())):
            raise InputError(
                f"{folder} holds a policy of format {stored['format']}, and this DTAR reads "
                f"up to {newest}. Upgrade DTAR."
            )
        if (level := stored.get("level", "domains")) not in POLICY_FORMATS:
            raise ValueError(f"unknown level {level!r}")
        weights = located(folder, WEIGHTS).read_bytes()
        if not _is_whole(weights, stored.get("weights_sha256")):
            raise ValueError(f"{WEIGHTS} is damaged")
        sha256 = content_hash(weights + json.dumps(stored["agent"], sort_keys=True).encode())
        # Format 2 knew neither the ground nor the running means.
        agent = AgentConfig(**{"ground_and_memory": False} | stored["agent"])
        return Description(level, agent, stored["edges"], weights, sha256)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        reason = str(error).splitlines()[0]
        raise Damaged(
            f"{folder} holds no readable policy ({reason}). Restore it, or train it again."
        ) from None


def _is_whole(weights: bytes, sha256: str | None) -> bool:
    """The policies of earlier releases have no hash."""
    try:
        arrays = safetensors.numpy.load(weights).values()
    except SafetensorError:
        return False
    if sha256:
        return content_hash(weights) == sha256
    return not any(array.ndim > 1 and HOLE in array.tobytes() for array in arrays)
