"""A router of your own. `python light_path.py RUN` scores it beside two of DTAR's."""

import sys

import networkx as nx

import dtar


@dtar.router("light-path")
class LightPath(dtar.GraphRouter):
    """The path of least load, or the shortest where that one would take too many hops."""

    def path(self, graph: nx.Graph, flow: dtar.Flow) -> list[int]:
        ends = flow.source, flow.destination
        lightest = nx.shortest_path(graph, *ends, weight=lambda a, b, edge: 1 + edge["load"])
        return lightest if len(lightest) - 1 <= flow.max_hops else nx.shortest_path(graph, *ends)


if __name__ == "__main__":
    routers = {"light-path": LightPath(), "dijkstra": "dijkstra", "marginal-cost": "marginal-cost"}
    episodes = dtar.load_run(sys.argv[1]).evaluate(routers)
    print(episodes.groupby(["scenario", "router"])[["success_rate", "peak_load", "hops"]].mean())
