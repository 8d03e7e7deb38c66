"""The keys of `dtar reproduce`."""

from dtar.config.section import Section


class ReproduceConfig(Section):
    pass
