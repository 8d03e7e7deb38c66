"""The keys of `dtar tune`."""

from dtar.config.section import Section


class TuneConfig(Section):
    pass
