"""Defaults that an earlier release had, and that its runs therefore store."""

from dtar.config.loading import flat_values, with_values
from dtar.config.schema import Config

FORMER_DEFAULTS = {
    "baselines.qrlsn_exploration": 0.6,
    "baselines.cdpar_gamma": 0.99,
    "baselines.cdpar_exploration": 0.3,
    "reproduce.full_baselines_for": ["paper"],
    "reproduce.variants": [
        *("default", "mlp", "uniform", "star", "star-uniform", "paper-head", "no-load-term"),
        *("no-hop-distance", "no-cost-to-go", "no-demand", "no-price", "late"),
        *("late-no-cost-to-go", "late-no-demand", "paper", "paper-mlp", "paper-uniform"),
    ],
}


def defaults_of(stored: Config) -> Config:
    """The defaults that `stored` was made from, so that the same command still resumes it."""
    kept = flat_values(stored)
    return with_values(
        Config(), {key: old for key, old in FORMER_DEFAULTS.items() if kept[key] == old}
    )
