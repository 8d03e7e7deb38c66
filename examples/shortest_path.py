"""A router on satellites. `python shortest_path.py RUN` scores it beside `flat`."""

import sys

import networkx as nx

import dtar


@dtar.router("shortest")
class Shortest(dtar.SatelliteRouter):
    knows = "delays"

    def paths(self, graph: nx.DiGraph, flow: dtar.SatelliteFlow) -> list[list[int]]:
        first, last = (min(end, key=end.get) for end in (flow.sources, flow.destinations))
        try:
            return [nx.shortest_path(graph, first, last, weight="delay_ms")]
        except nx.NetworkXNoPath:
            return []


if __name__ == "__main__":
    run, routers = dtar.load_run(sys.argv[1]), {"shortest": Shortest(), "flat": "flat"}
    rows = run.throughput(routers, snapshots=1, settings={"links.capacity_gbps": 50})
    print(rows.groupby("router")[["carried_gbps", "live_reads"]].mean())
