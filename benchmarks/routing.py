"""Choices of domains a second: the shipped policy against NetworkX's Dijkstra on the same graph.

Both get the same flows and summaries, taken from snapshots under way, and one thread. The policy's
time includes its pass of the encoder for each report, and its masks. NetworkX runs its
bidirectional Dijkstra on a graph that is built once, and reads each flow's costs through a weight
function. Those costs are prepared off the clock.
"""

from collections.abc import Sequence

import networkx as nx
import numpy as np
import torch

from benchmarks import measuring
from dtar.arrays import IntArray
from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.summaries import Summaries
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.throughput import throughput_table
from dtar.models.locations import PRETRAINED, SHIPPED
from dtar.models.storage import load_policy
from dtar.network.build import build_network
from dtar.routers.lineup import Lineup
from dtar.routers.links.on_summaries import SummaryRouter
from dtar.routers.links.summary_cost import SummaryCost
from dtar.routers.trained import router_of
from dtar.seeds import Stream

POLICY, PEER = "DTAR's policy, a report at a time", "NetworkX's Dijkstra, a flow at a time"
SNAPSHOTS, SINGLE_FLOWS = 12, 200


class Recording(SummaryRouter):
    def __init__(self, router: SummaryRouter) -> None:
        self.router = router
        self.asked: list[Summaries] = []

    def route_on(self, summaries: Summaries, rng: np.random.Generator) -> IntArray:
        self.asked.append(summaries)
        return self.router.route_on(summaries, rng)


def route_all(router: SummaryRouter, asked: Sequence[Summaries]) -> None:
    rng = np.random.default_rng(0)
    for summaries in asked:
        router.route_on(summaries, rng)


def route_all_with_networkx(
    graph: nx.DiGraph, flows: Sequence[tuple[int, int, list[float]]]
) -> None:
    cost_ms: list[float] = []

    def weight(a: int, b: int, edge: dict[str, int]) -> float:
        return cost_ms[edge["arc"]]

    for source, destination, own_ms in flows:
        cost_ms = own_ms
        nx.bidirectional_dijkstra(graph, source, destination, weight)


def main() -> None:
    arguments = measuring.parser(__doc__, rounds=7).parse_args()
    torch.set_num_threads(1)
    network = build_network(load_config("city-pairs", arguments.overrides))
    links = LinkWorld(Snapshots(network), measuring.searched_world(network).graph)
    router = router_of(load_policy(SHIPPED[PRETRAINED], links))
    recording, rival = Recording(router), SummaryCost(network.config.routers.summary_cost)
    throughput_table(
        links, Lineup.of({"": recording}), range(SNAPSHOTS), Stream.VALIDATION, ["normal"]
    )
    asked, graph = recording.asked, nx.DiGraph()
    graph.add_edges_from(
        (a, b, {"arc": n}) for n, (a, b) in enumerate(links.graph.arc_index.T.tolist())
    )
    flows = [
        flow
        for one in asked
        for flow in zip(
            one.source.tolist(), one.destination.tolist(), one.costs_ms().tolist(), strict=True
        )
    ]
    rates = measuring.alternate(
        {
            POLICY: lambda: len(flows) / measuring.seconds(lambda: route_all(router, asked)),
            PEER: lambda: (
                len(flows) / measuring.seconds(lambda: route_all_with_networkx(graph, flows))
            ),
            "summary-cost": lambda: len(flows) / measuring.seconds(lambda: route_all(rival, asked)),
        },
        arguments.rounds,
    )
    singles = [asked[-1].of(np.array([flow])) for flow in range(min(SINGLE_FLOWS, len(asked[-1])))]
    latencies_ms = measuring.alternate(
        {
            "DTAR's policy": lambda: (
                1000 * measuring.seconds(lambda: route_all(router, singles)) / len(singles)
            )
        },
        arguments.rounds,
    )
    title = "One flow alone, with a pass of the encoder of its own, ms"
    results = {
        "flows_per_second": measuring.show("Flows a second", rates),
        "latency_ms": measuring.show(title, latencies_ms, 3)["DTAR's policy"],
        "ratio": measuring.ratio(rates[POLICY], rates[PEER]),
    }
    print(f"\nThe policy routes {results['ratio']:.2f} times as many flows as the peer.")
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
