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

        # Where an end has several satellites, those of the cheapest path serve all k.
        up, down = flow.sources, flow.destinations
        ms, paths = nx.multi_source_dijkstra(
            graph, list(up), weight=lambda tail, *arc: up.get(tail, 0) + cost_ms(tail, *arc)
        )
        totals = {last: up.get(last, ms[last]) + down[last] for last in down if last in ms}
        if not totals:
            return []
        last = min(totals, key=totals.get)
        return list(islice(nx.shortest_simple_paths(graph, paths[last][0], last, cost_ms), self.k))
