"""Brings the record of a run that an earlier release wrote into today's words."""

from typing import Any


def migrated(record: dict[str, Any]) -> dict[str, Any]:
    facts = record["stages"].get("evaluate", {})
    # Release 0.1.0 recorded no level, and shipped only the domain level's agent.
    if facts and "policy_level" not in facts and facts["policy"] == "pretrained":
        facts |= {"policy": "pretrained-domains", "policy_level": "domains"}
    return record
