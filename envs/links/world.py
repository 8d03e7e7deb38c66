"""A network under a partition, as the link level sees it."""

from dataclasses import dataclass

import numpy as np

from dtar.arrays import IntArray
from dtar.config.schema import Config
from dtar.envs.links.snapshots import Snapshots
from dtar.network.graph.domains import DomainGraph


@dataclass(frozen=True)
class LinkWorld:
    snapshots: Snapshots
    graph: DomainGraph

    @property
    def config(self) -> Config:
        return self.snapshots.config

    @property
    def max_hops(self) -> int:
        assert self.config.routing.max_hops is not None
        return self.config.routing.max_hops


def link_world(snapshots: Snapshots, labels: IntArray) -> LinkWorld:
    return LinkWorld(snapshots, DomainGraph(np.array(labels, dtype=np.int64), snapshots.links))
