"""A router on satellites. `python shortest_path.py RUN` scores it beside `flat`."""

import sys

import networkx as nx

import dtar


@dtar.router("shortest")
class Shortest(dtar.SatelliteRouter):
    knows = "delays"

    def paths(self, graph: nx.DiGraph, flow: dtar.SatelliteFlow) -> list[list[int]]:
        up, down = flow.sources, flow.destinations
        # One search from all the sources at once. A path's first arc also pays for the way up.
        ms, paths = nx.multi_source_dijkstra(
            graph, list(up), weight=lambda tail, _, arc: up.get(tail, 0) + arc["delay_ms"]
        )
        totals = {last: up.get(last, ms[last]) + down[last] for last in down if last in ms}
        return [paths[min(totals, key=totals.get)]] if totals else []


if __name__ == "__main__":
    run, routers = dtar.load_run(sys.argv[1]), {"shortest": Shortest(), "flat": "flat"}
    rows = run.throughput(routers, snapshots=1, settings={"links.capacity_gbps": 50})
    print(rows.groupby("router")[["carried_gbps", "live_reads"]].mean())
