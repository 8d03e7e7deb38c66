"""What a router is told: one flow from each episode of a batch, and the network it meets."""

from dataclasses import dataclass

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.world import World


@dataclass(frozen=True)
class Flows:
    """Every array has a row for each flow. Edges are in the order of `world.graph.edges`."""

    world: World
    step: IntArray
    source: IntArray
    destination: IntArray
    size: FloatArray
    loads: FloatArray
    """W as last reported, (flows, edges). With a telemetry delay it is that many steps old."""
    working: BoolArray
    """(flows, edges)."""
    distance: IntArray
    """Fewest hops to the destination over working edges, (flows, domains)."""
    surging: BoolArray
    """(flows, domains), as are the two below."""
    domain_load: FloatArray
    fault_share: FloatArray

    def __len__(self) -> int:
        return len(self.source)
