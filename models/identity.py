"""Which policy a result was measured with. A path does not tell, since its content may change."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from dtar.catalogue.routers import AGENT
from dtar.config.loading import changed_keys
from dtar.config.schema import Config
from dtar.errors import InputError
from dtar.models.description import read_description
from dtar.models.locations import policy_location, seen_from
from dtar.runs.folder import RunFolder

NO_EFFECT_ON_CAPACITY = ("evaluate.", "traffic.offered_gbps", "traffic.load_factor")


def policy_facts(folder: RunFolder, policy: str | None, config: Config) -> dict[str, Any]:
    """What a stage that measures under `config` records of its policy."""
    facts: dict[str, Any] = {"policy": seen_from(folder.path, policy)}
    if AGENT in config.evaluate.all_routers:
        description = read_description(policy_location(folder, policy))
        facts |= {"policy_level": description.level, "policy_sha256": description.sha256}
    return facts


def capacity_differs(folder: RunFolder, config: Config, facts: Mapping[str, Any]) -> list[str]:
    """What sets the stored capacities apart from an evaluation with `config` and `facts`.

    These are keys, and `policy` unless it is known to be the same.
    """
    measured = folder.config_of("capacity")
    keys = [k for k in changed_keys(config, measured) if not k.startswith(NO_EFFECT_ON_CAPACITY)]
    if AGENT not in measured.evaluate.all_routers:
        return keys
    used = _policy_hash(folder, folder.record["stages"]["capacity"])
    return keys if used and used == _policy_hash(folder, facts) else [*keys, "policy"]


def _policy_hash(folder: RunFolder, facts: Mapping[str, Any]) -> str | None:
    if "policy_sha256" in facts:
        return facts["policy_sha256"]
    # A training removes the results of the run's own policy, so that one needs no record.
    if facts.get("policy") is None:
        with suppress(InputError):
            return read_description(policy_location(folder, None)).sha256
    return None
