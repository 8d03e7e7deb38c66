"""The keys that follow the size of the constellation unless the user sets them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.errors import InputError

SATELLITES_PER_DOMAIN = 16
# At link level the domains grow in place of their number: see the sizes in docs/partitions.md.
MOST_LINK_LEVEL_DOMAINS = 18
PAPER_MAX_HOPS = 9
SPARE_HOPS = 2
_DOMAIN_KEYS = ("partition.domains", "partition.min_size", "partition.max_size")


def sized(config: Config, satellites: int, planes: int) -> Config:
    """`config` with its domains and hop budget filled in, if a partition can meet it."""
    domains = config.partition.domains or _default_domains(config, satellites)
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


class ShellSize(NamedTuple):
    satellites: int
    planes: int
    domains: int | None = None
    """Where `partition.file` gives them."""


def sized_shells(config: Config, shells: Sequence[ShellSize]) -> list[Config]:
    """For each shell, `config` as `sized` gives it, with the shell's share of the domains."""
    if len(shells) == 1:
        return [sized(config, *shells[0][:2])]
    configs = []
    for number, domains in enumerate(_shares_of_domains(config, shells)):
        try:
            configs.append(
                sized(with_values(config, {"partition.domains": domains}), *shells[number][:2])
            )
        except InputError as error:
            raise InputError(f"In shell {number}, {error}") from None
    return configs


def sized_fleet(config: Config, shells: Sequence[ShellSize]) -> Config:
    """`config` with the domains of all shells, and the hop budget of the widest."""
    configs = sized_shells(config, shells)
    values = {
        "partition.domains": sum(own.partition.domains or 0 for own in configs),
        "routing.max_hops": max(own.routing.max_hops or 0 for own in configs),
    }
    return with_values(configs[0], values)


def sized_for_file(config: Config, shells: Sequence[ShellSize], widest_hops: int) -> Config:
    """As `sized_fleet`, for given domains, of which the farthest two are `widest_hops` apart."""
    total = sum(shell.domains or 0 for shell in shells)
    given = with_values(config, dict.fromkeys(_DOMAIN_KEYS) | {"partition.domains": total})
    filled = sized_fleet(given, shells)
    # The usual budget is for square domains, and would not get across long, thin ones.
    enough = min(1_000, max(filled.routing.max_hops or 0, widest_hops + SPARE_HOPS))
    return with_values(filled, {"routing.max_hops": config.routing.max_hops or enough})


def sized_if_known(config: Config) -> Config:
    """As `sized_fleet` for Walker shells. A file's size is not known until it is read."""
    if config.constellation.elements is not None or config.partition.file is not None:
        return config
    walkers = config.constellation.walker_shells
    return sized_fleet(
        config, [ShellSize(one.planes * one.per_plane, one.planes) for one in walkers]
    )


def _default_domains(config: Config, satellites: int) -> int:
    domains = max(2, round(satellites / SATELLITES_PER_DOMAIN))
    return min(domains, MOST_LINK_LEVEL_DOMAINS) if config.train.level == "links" else domains


def _shares_of_domains(config: Config, shells: Sequence[ShellSize]) -> list[int]:
    """What each shell would have alone, or else a share of the given total by its satellites."""
    if given := [shell.domains for shell in shells if shell.domains]:
        return given
    unset = with_values(config, dict.fromkeys(_DOMAIN_KEYS))
    alone = [sized(unset, *shell[:2]).partition.domains or 0 for shell in shells]
    total, sizes = config.partition.domains, [shell.satellites for shell in shells]
    if total is None or total == sum(alone):
        return alone
    if not 2 * len(shells) <= total <= sum(sizes):
        raise InputError(
            f"partition.domains is {total}, but these {len(shells)} shells take from "
            f"{2 * len(shells)} to {sum(sizes)} in all, since each has at least 2 of its own."
        )
    shares = [2] * len(shells)
    for _ in range(total - sum(shares)):
        shares[max(range(len(shells)), key=lambda at: sizes[at] / (shares[at] + 0.5))] += 1
    return shares
