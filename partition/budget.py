"""How much of the search and the pick a network gets. A large one gets less for each satellite."""

import math
from typing import NamedTuple, Self

from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.config.sections.partition import PartitionConfig

# Without `partition.budget_satellites`, a fleet shares out the annealing of this many satellites.
FULLY_ANNEALED_SATELLITES = 2_000
# The second generation has the long anneals.
LEAST_GENERATIONS = 2


class Budget(NamedTuple):
    search: float = 1.0
    """The share of the generations. The pick's candidates and snapshots each get its root."""
    annealing: float = 1.0
    """The share of a generation's moves."""

    @classmethod
    def of(cls, config: PartitionConfig, satellites: int, is_fleet: bool = False) -> Self:
        """`satellites` are those of all shells."""
        if config.budget_satellites is None:
            return cls(1.0, min(1.0, FULLY_ANNEALED_SATELLITES / satellites) if is_fleet else 1.0)
        share = min(1.0, config.budget_satellites / satellites)
        return cls(share, share)

    def for_search(self, config: PartitionConfig) -> PartitionConfig:
        generations = max(math.ceil(self.search * config.generations), LEAST_GENERATIONS)
        less = {
            "generations": min(generations, config.generations),
            "local_search": math.ceil(self.annealing * config.local_search),
        }
        return config.model_copy(update=less)

    def for_pick(self, count: int) -> int:
        """Of `count` members, shifts or snapshots."""
        return max(round(math.sqrt(self.search) * count), 1)

    def for_routing(self, config: Config) -> Config:
        """The pick's config. Widenings hide the gaps between partitions from a few snapshots."""
        if self.search == 1:
            return config
        snapshots = self.for_pick(config.partition.pick_episodes)
        return with_values(config, {"partition.pick_episodes": snapshots, "links.widenings": 0})


WHOLE = Budget()
