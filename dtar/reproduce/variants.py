"""The designs of the two studies: what each changes, and what it shares with the others."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from dtar.catalogue.routers import LINK_LEVEL_ONLY, REHEARSAL_COST, SUMMARY_COST, UNTRAINED
from dtar.config.loading import flat_values, with_values
from dtar.config.schema import Config
from dtar.config.sections.training import Feature
from dtar.errors import InputError
from dtar.models.locations import PRETRAINED
from dtar.partition.references import has_metis
from dtar.reproduce.setup import Setup

LINKS = "links"
BEFORE_TRAINING = "untrained"
"""Stands among the routers for the agent with its first, random weights."""
FULL = "-full"
"""Ends the name of a variant that is trained for `reproduce.full_steps`."""
DOMAIN_RIVAL = "marginal-cost"
BEST = "late-best"
"""The policy of `late`, evaluated again with `agent.choice=best`."""

MLP = {"agent.encoder": "mlp"}
UNIFORM, METIS = {"partition.method": "uniform"}, {"partition.method": "metis"}
DELAY_ALONE = {"reward.congestion_ms": 0}
STAR = {"constellation.pattern": "star"}
# The prices that the agent sees, and those that it pays.
SQUARED = {"agent.price_exponent": 2, "reward.load_exponent": 2}


class Variant(NamedTuple):
    meaning: str
    parent: str | None = None
    """The variant that it differs from in one thing."""
    changes: Mapping[str, Any] = {}
    without: Feature | None = None
    world: str = "default"
    """The variant with the same episodes and domains, under which the untrained routers stand."""
    has_link_episodes: bool = False
    """Partitions are compared through it, so it is also scored on links without a capacity."""
    topic: Literal["routers", "ablations", "reports", "partitions"] | None = None
    """At link level, its table."""
    agent: str | None = LINKS
    """At link level, the variant that trains its `dtar`."""
    reports: int | None = None

    @property
    def partition(self) -> str:
        """The variant that finds its domains."""
        return "default" if self.world == "late" else self.world


def _on_links(meaning: str, topic: Any, changes: Mapping[str, Any], **fields: Any) -> Variant:
    return Variant(meaning, LINKS, changes, world=LINKS, topic=topic)._replace(**fields)


VARIANTS = {
    LINKS: Variant("the default", world=LINKS, topic="routers"),
    "links-mlp": _on_links("an MLP for the GAT", "ablations", MLP, agent="links-mlp"),
    "links-no-congestion": _on_links(
        "a reward of delay alone", "ablations", DELAY_ALONE, agent="links-no-congestion"
    ),
    # Neither side is trained or tuned again, so that both meet the change unprepared.
    **{f"links-reports-{n}": _on_links("", "reports", {}, reports=n) for n in (1, 4, 8)},
    "links-uniform": _on_links("blocks", "partitions", UNIFORM, world="links-uniform", agent=None),
    "links-metis": _on_links("METIS", "partitions", METIS, world="links-metis", agent=None),
    "links-domains": Variant("the domain level's", topic="partitions", agent="default"),
    "links-paper": Variant("the paper's", world="paper", topic="partitions", agent="paper"),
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
BESIDE_THE_AGENT = {
    "routers": (PRETRAINED, BEFORE_TRAINING, SUMMARY_COST, *LINK_LEVEL_ONLY, *UNTRAINED),
    "reports": (SUMMARY_COST, REHEARSAL_COST, "flat-reported"),
    "partitions": (PRETRAINED, SUMMARY_COST),
}


def variant_of(name: str) -> Variant:
    return VARIANTS[name.removesuffix(FULL)]


def config_of(name: str, setup: Setup) -> Config:
    if (variant := variant_of(name)).parent is None:
        return getattr(setup, variant.world)
    parent, changes = config_of(variant.parent, setup), dict(variant.changes)
    if variant.without:
        changes["agent.features"] = [f for f in parent.agent.features if f != variant.without]
    if variant == VARIANTS["late"]:
        changes["routing.telemetry_delay"] = parent.reproduce.telemetry_delay
    return with_values(parent, changes | _reporting(parent, variant.reports))


def _reporting(config: Config, count: int | None) -> dict[str, float]:
    """The key that gives that many reports in a window, or in a snapshot."""
    if count and (window := config.links.window_seconds):
        return {"links.report_seconds": window / count}
    return {"links.reports": count} if count else {}


def reports_of(config: Config) -> float:
    window = config.links.window_seconds
    return window / flat_values(config)["links.report_seconds"] if window else config.links.reports


def left_out(setup: Setup) -> dict[str, str]:
    """The variants that were asked for but would show nothing, each with the reason."""
    orbits, reasons, first = setup.default.constellation, {}, dict[str, str]()
    for name, variant in VARIANTS.items():
        try:
            if "star" in name and (orbits.elements or orbits.shells or orbits.links_file):
                reasons[name] = "a constellation from a file, or of shells, has its own pattern"
            elif variant.changes == METIS and not has_metis():
                reasons[name] = "pymetis is not installed"
            elif variant.parent or name == variant.world:
                same = first.setdefault(config_of(name, setup).model_dump_json(), name)
                if same != name and variant.parent:
                    reasons[name] = f"with these keys it is the same as {same}"
        except InputError as error:  # Such as more reports than flows.
            reasons[name] = str(error).rstrip(".")
    asked = setup.default.reproduce
    return {n: reasons[n] for n in reasons if n in (*asked.variants, *asked.full_variants)}
