"""Brings the record of a run that an earlier release wrote into today's words."""

from typing import Any

from dtar.config.offered_load import LoadScale

LOAD_SCALE = "load_scale"
# In 0.1.0 and 0.2.0 the load and a flow's size followed the links alone, with these defaults.
LINK_GBPS, LOAD_FACTOR = 100.0, 1.65


def migrated(record: dict[str, Any]) -> dict[str, Any]:
    facts = record["stages"].get("evaluate", {})
    # Release 0.1.0 recorded no level, and shipped only the domain level's agent.
    if "policy_level" not in facts and facts.get("policy") == "pretrained":
        facts |= {"policy": "pretrained-domains", "policy_level": "domains"}
    if LOAD_SCALE not in record:
        link_gbps = dict(record["config"].get("links", {})).get("capacity_gbps", LINK_GBPS)
        record[LOAD_SCALE] = _former_scale(link_gbps)
        for facts in record["stages"].values():
            if other_gbps := facts.get("overrides", {}).get("links.capacity_gbps"):
                facts[LOAD_SCALE] = _former_scale(other_gbps)
    return record


def _former_scale(link_gbps: float) -> dict[str, float]:
    return LoadScale.sized(link_gbps, link_gbps, LOAD_FACTOR)._asdict()
