"""A plug-in with a setting: `--plugin k_shortest.py --set routers.k-shortest.k=2`."""

from itertools import islice

import networkx as nx

import dtar


@dtar.router("k-shortest")
class KShortest(dtar.SatelliteRouter):
    """The k cheapest paths on the reported loads. The engine probes them, and takes one."""

    knows = "reports"

    def __init__(self, k: int = 4) -> None:
        self.k = k

    def paths(self, graph: nx.DiGraph, flow: dtar.SatelliteFlow) -> list[list[int]]:
        def cost_ms(tail: int, head: int, arc: dict[str, float]) -> float:
            return arc["delay_ms"] + 50 * (arc["load_gbps"] / arc["capacity_gbps"]) ** 2

        first, last = (min(end, key=end.get) for end in (flow.sources, flow.destinations))
        try:
            return list(islice(nx.shortest_simple_paths(graph, first, last, cost_ms), self.k))
        except nx.NetworkXNoPath:
            return []
