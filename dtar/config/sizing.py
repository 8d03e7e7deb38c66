"""The keys that follow the size of the constellation unless the user sets them."""

import math

from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.errors import InputError

SATELLITES_PER_DOMAIN = 16
PAPER_MAX_HOPS = 9


def sized(config: Config, satellites: int, planes: int) -> Config:
    """`config` with its domains and hop budget filled in, if a partition can meet it."""
    domains = config.partition.domains or max(2, round(satellites / SATELLITES_PER_DOMAIN))
    if domains > satellites:
        raise InputError(
            f"partition.domains is {domains}, but there are only {satellites} satellites. "
            "Ask for fewer domains."
        )
    smallest, largest = config.partition.size_limits(satellites, domains)
    if smallest * domains > satellites:
        raise InputError(
            f"partition.min_size: {domains} domains of at least {smallest} need more than the "
            f"{satellites} satellites there are. Set it to {satellites // domains} or less."
        )
    if largest * domains < satellites:
        raise InputError(
            f"partition.max_size: {domains} domains of at most {largest} cannot hold {satellites} "
            f"satellites. Set it to {math.ceil(satellites / domains)} or more."
        )
    # Twice the diameter of a torus of square domains, which is the paper's 9 on its 12 × 24 grid.
    twice_across = (planes + satellites / planes) / math.sqrt(satellites / domains)
    max_hops = config.routing.max_hops or min(1_000, max(PAPER_MAX_HOPS, round(twice_across)))
    return with_values(config, {"partition.domains": domains, "routing.max_hops": max_hops})


def sized_if_known(config: Config) -> Config:
    """As `sized` for a Walker constellation. A file's size is not known until it is read."""
    walker = config.constellation
    if walker.elements is not None:
        return config
    return sized(config, walker.planes * walker.per_plane, walker.planes)
