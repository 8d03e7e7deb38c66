"""The model of a day, written slowly and plainly on NetworkX. It shares no code with DTAR."""

from itertools import pairwise
from statistics import fmean, pstdev

import networkx as nx


def replay(edges, rules, episode, paths):
    """Sends each flow along its path. Returns what its router could know, and the metrics."""
    graph = nx.Graph()
    graph.add_edges_from(edges, load=0.0)

    def loads():
        return [graph.edges[edge]["load"] for edge in edges]

    ends_of_steps, known, hops = [], [], []
    for step in range(rules.steps):
        for edge in edges:
            graph.edges[edge]["load"] *= rules.load_decay
        working = graph.copy()
        working.remove_edges_from(
            edge for edge, down in zip(edges, episode.failed[step], strict=True) if down
        )
        for flow in (flow for flow, when in enumerate(episode.step) if when == step):
            path, destination = paths[flow], episode.destination[flow]
            if rules.telemetry_delay == 0:
                seen = loads()
            elif step >= rules.telemetry_delay:
                seen = ends_of_steps[step - rules.telemetry_delay]
            else:
                seen = [0.0] * len(edges)
            distance = nx.shortest_path_length(working, target=destination)
            known.append({"loads": seen, "distance": [distance[node] for node in sorted(graph)]})
            arrives = path[-1] == destination and nx.is_path(working, path)
            if arrives and len(path) - 1 <= rules.max_hops:
                hops.append(len(path) - 1)
                for edge in pairwise(path):
                    graph.edges[edge]["load"] += episode.size[flow]
        ends_of_steps.append(loads())
    return known, {
        "cv": fmean(pstdev(end) / fmean(end) if any(end) else 0 for end in ends_of_steps),
        "peak_load": fmean(map(max, ends_of_steps)),
        "hops": fmean(hops) if hops else float("nan"),
        "success_rate": len(hops) / len(paths),
        "loss_rate": 1 - len(hops) / len(paths),
    }
