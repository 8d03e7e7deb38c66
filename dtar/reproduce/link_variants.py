"""The variants of the link level: what each changes, and which routers it compares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from dtar.catalogue.routers import REHEARSAL_COST, SUMMARY_COST
from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.models.locations import PRETRAINED
from dtar.partition.references import has_metis
from dtar.reproduce.setup import Setup
from dtar.reproduce.variants import MLP, UNIFORM

LINKS = "links"
BEFORE_TRAINING = "untrained"
"""Stands among the routers for the agent with its first, random weights."""
ON_REPORTS = (SUMMARY_COST, REHEARSAL_COST, "flat-reported")
ON_ANY_PARTITION = (PRETRAINED, SUMMARY_COST)
Topic = Literal["routers", "ablations", "reports", "partitions"]


@dataclass(frozen=True)
class LinkVariant:
    meaning: str
    topic: Topic
    changes: Mapping[str, Any] = field(default_factory=dict)
    partition: str = LINKS
    """The variant that finds its domains."""
    agent: str | None = LINKS
    """The variant that trains its `dtar`."""
    others: tuple[str, ...] = ()
    """The routers beside `dtar`."""


def _ablation(name: str, meaning: str, changes: Mapping[str, Any]) -> dict[str, LinkVariant]:
    return {name: LinkVariant(meaning, "ablations", changes, agent=name)}


def _reports(count: int) -> dict[str, LinkVariant]:
    """Neither side is trained or tuned again, so that both meet the change unprepared."""
    changes = {"links.reports": count}
    variant = LinkVariant("another number of reports", "reports", changes, others=ON_REPORTS)
    return {f"links-reports-{count}": variant}


def _partition(name: str, meaning: str, changes: Mapping[str, Any]) -> dict[str, LinkVariant]:
    return {name: LinkVariant(meaning, "partitions", changes, name, None, ON_ANY_PARTITION)}


def _from_domain_level(name: str, meaning: str, variant: str) -> dict[str, LinkVariant]:
    return {name: LinkVariant(meaning, "partitions", {}, variant, variant, ON_ANY_PARTITION)}


LINK_VARIANTS = {
    LINKS: LinkVariant("the default", "routers", others=(PRETRAINED, BEFORE_TRAINING)),
    **_ablation("links-mlp", "an MLP for the GAT", MLP),
    **_ablation("links-no-congestion", "a reward of delay alone", {"reward.congestion_ms": 0}),
    **_reports(1),
    **_reports(4),
    **_reports(8),
    **_partition("links-uniform", "uniform blocks", UNIFORM),
    **_partition("links-metis", "METIS", {"partition.method": "metis"}),
    **_from_domain_level("links-domains", "the domain level's default", "default"),
    **_from_domain_level("links-paper", "the paper's", "paper"),
}


def link_variant_config(name: str, setup: Setup) -> Config:
    variant = LINK_VARIANTS[name]
    if variant.partition not in LINK_VARIANTS:
        return setup.paper if variant.partition == "paper" else setup.default
    return with_values(setup.links, variant.changes)


def why_link_variant_is_pointless(name: str, setup: Setup) -> str | None:
    """The reason, if the user's keys or machine leave the variant nothing to show."""
    changes, flows = LINK_VARIANTS[name].changes, setup.default.links.flows
    if flows is not None and changes.get("links.reports", 0) > flows:
        return "links.flows is below its number of reports"
    if changes.get("partition.method") == "metis" and not has_metis():
        return "pymetis is not installed"
    if changes and link_variant_config(name, setup) == setup.links:
        return f"with these keys it is the same as {LINKS}"
    return None
