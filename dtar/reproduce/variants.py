"""The variants: what each changes, and what it shares with the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.config.sections.training import Feature

FULL = "-full"
"""Ends the name of a variant that is trained for `reproduce.full_steps`."""
BEST = "late-best"
"""The policy of `late`, evaluated again with `agent.choice=best`."""

MLP = {"agent.encoder": "mlp"}
UNIFORM = {"partition.method": "uniform"}
STAR = {"constellation.pattern": "star"}
# The prices that the agent sees, and those that it pays.
SQUARED = {"agent.price_exponent": 2, "reward.load_exponent": 2}


@dataclass(frozen=True)
class Variant:
    meaning: str
    parent: str | None = None
    """The variant that it differs from in one thing."""
    changes: Mapping[str, Any] = field(default_factory=dict)
    without: Feature | None = None
    world: str = "default"
    """The variant with the same episodes and domains, under which the untrained routers stand."""
    has_link_episodes: bool = False
    """Partitions are compared through it, so it is also scored on links without a capacity."""


VARIANTS = {
    "default": Variant("the default agent", has_link_episodes=True),
    "mlp": Variant("an MLP for the GAT", "default", MLP),
    "uniform": Variant(
        "uniform blocks", "default", UNIFORM, world="uniform", has_link_episodes=True
    ),
    "star": Variant("the star pattern", "default", STAR, world="star", has_link_episodes=True),
    "star-uniform": Variant(
        "uniform blocks", "star", UNIFORM, world="star-uniform", has_link_episodes=True
    ),
    "paper-head": Variant("the paper's head, blind to edges", "default", {"agent.head": "paper"}),
    "no-load-term": Variant("no load term in the reward", "default", {"reward.load": 0}),
    "no-hop-distance": Variant("no hop_distance", "default", without="hop_distance"),
    "no-cost-to-go": Variant("no cost_to_go", "default", without="cost_to_go"),
    "no-demand": Variant("no demand", "default", without="demand"),
    "no-price": Variant("no edge price", "default", {"agent.edge_price": False}),
    "squared": Variant("squared prices", "default", SQUARED),
    "late": Variant("late loads", "default", world="late"),
    "late-no-cost-to-go": Variant("no cost_to_go", "late", without="cost_to_go", world="late"),
    "late-no-demand": Variant("no demand", "late", without="demand", world="late"),
    "late-squared": Variant("squared prices", "late", SQUARED, world="late"),
    "late-forecast": Variant("a forecast", "late-squared", {"agent.forecast": True}, world="late"),
    BEST: Variant("the best hop, not a sample", "late", {"agent.choice": "best"}, world="late"),
    "paper": Variant("the paper's agent", world="paper", has_link_episodes=True),
    "paper-mlp": Variant("an MLP for the GAT", "paper", MLP, world="paper"),
    "paper-uniform": Variant(
        "uniform blocks", "paper", UNIFORM, world="uniform", has_link_episodes=True
    ),
    "paper-star": Variant(
        "the star pattern", "paper", STAR, world="paper-star", has_link_episodes=True
    ),
    "paper-star-uniform": Variant(
        "uniform blocks", "paper-star", UNIFORM, world="star-uniform", has_link_episodes=True
    ),
}


def variant_config(name: str, default: Config, paper: Config) -> Config:
    variant = VARIANTS[name]
    if variant.parent is None:
        return paper if name == "paper" else default
    parent, changes = variant_config(variant.parent, default, paper), dict(variant.changes)
    if variant.without:
        changes["agent.features"] = [f for f in parent.agent.features if f != variant.without]
    if name == "late":
        changes["routing.telemetry_delay"] = default.reproduce.telemetry_delay
    return with_values(parent, changes)


def why_pointless(name: str, default: Config, paper: Config) -> str | None:
    """The reason, if the user's keys leave a variant nothing to show."""
    if VARIANTS[name].parent is None:
        return None
    constellation = default.constellation
    if "star" in name and (
        constellation.elements or constellation.shells or constellation.links_file
    ):
        return "a constellation from a file, or with constellation.shells, has its own pattern"
    own = variant_config(name, default, paper)
    first = next(other for other in VARIANTS if variant_config(other, default, paper) == own)
    return None if first == name else f"with these keys it is the same as {first}"


def world_of(variant: str) -> str:
    return VARIANTS[variant.removesuffix(FULL)].world


def partition_of(variant: str) -> str:
    """The variant whose partition it uses."""
    return "default" if world_of(variant) == "late" else world_of(variant)
