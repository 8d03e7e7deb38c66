"""The keys of the paper's baselines."""

from dtar.config.section import Section


class BaselinesConfig(Section):
    pass
