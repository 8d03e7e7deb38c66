"""Flows routed a second: the trained policy against NetworkX's Dijkstra on the live loads.

Both get the same flows and the same loads, taken from episodes under way, and one thread. The
policy's time includes its input features and masks. NetworkX runs its bidirectional Dijkstra on
a graph that is built once, and reads the loads through a weight function.
"""

from collections.abc import Sequence
from dataclasses import replace

import networkx as nx
import numpy as np
import torch

from benchmarks import measuring
from dtar.config.loading import load_config
from dtar.envs.domains.episodes import numbered_episode
from dtar.envs.domains.simulator import Simulator
from dtar.envs.flows import Flows
from dtar.envs.world import World
from dtar.evaluation.rollout import BATCH_EPISODES
from dtar.models.gat.router import PolicyRouter
from dtar.models.locations import SHIPPED
from dtar.models.storage import load_policy
from dtar.network.build import build_network
from dtar.network.graph.paths import hop_distances
from dtar.routers.heuristics import MarginalCost
from dtar.routers.protocol import Router
from dtar.seeds import Stream

POLICY, PEER = "DTAR's policy, batched", "NetworkX's Dijkstra, a flow at a time"
SINGLE_FLOWS = 200


def met_flows(world: World, router: Router, episodes: int) -> list[Flows]:
    """What the router is asked in the course of normal episodes."""
    days = [numbered_episode(world, Stream.VALIDATION, "normal", day) for day in range(episodes)]
    simulator, rng, asked = Simulator(world, days), np.random.default_rng(0), []
    for _ in range(simulator.flows_per_episode):
        asked.append(simulator.flows(simulator.rows))
        simulator.send(simulator.rows, router.route(asked[-1], rng))
    return asked


def route_all(router: Router, asked: Sequence[Flows]) -> None:
    rng = np.random.default_rng(0)
    for flows in asked:
        # The simulator hands these to every router, but the peer does without them.
        distance = hop_distances(flows.world.graph.adjacency, flows.working, flows.destination)
        router.route(replace(flows, distance=distance), rng)


def route_all_with_networkx(world: World, asked: Sequence[Flows]) -> None:
    graph, cost = nx.Graph(), [0.0]
    graph.add_edges_from((a, b, {"e": e}) for e, (a, b) in enumerate(world.graph.edges.tolist()))

    def weight(a: int, b: int, edge: dict[str, int]) -> float:
        return cost[edge["e"]]

    for flows in asked:
        costs = (2 * flows.loads + flows.size[:, None]).tolist()
        ends = zip(flows.source.tolist(), flows.destination.tolist(), strict=True)
        for row, (source, destination) in enumerate(ends):
            cost = costs[row]
            nx.bidirectional_dijkstra(graph, source, destination, weight)


def main() -> None:
    arguments = measuring.parser(__doc__, rounds=7).parse_args()
    torch.set_num_threads(1)
    world = measuring.searched_world(build_network(load_config(None, arguments.overrides)))
    router = PolicyRouter(load_policy(SHIPPED["pretrained-domains"], world))
    asked = met_flows(world, router, BATCH_EPISODES)[::2]
    count = sum(map(len, asked))
    rates = measuring.alternate(
        {
            POLICY: lambda: count / measuring.seconds(lambda: route_all(router, asked)),
            PEER: lambda: count / measuring.seconds(lambda: route_all_with_networkx(world, asked)),
            "marginal-cost, batched": lambda: (
                count / measuring.seconds(lambda: route_all(MarginalCost(), asked))
            ),
        },
        arguments.rounds,
    )
    singles = met_flows(world, router, 1)[-SINGLE_FLOWS:]
    latencies_ms = measuring.alternate(
        {
            "DTAR's policy": lambda: (
                1000 * measuring.seconds(lambda: route_all(router, singles)) / len(singles)
            )
        },
        arguments.rounds,
    )
    results = {
        "flows_per_second": measuring.show("Flows a second", rates),
        "latency_ms": measuring.show("One flow alone, ms", latencies_ms, 3)["DTAR's policy"],
        "ratio": measuring.ratio(rates[POLICY], rates[PEER]),
    }
    print(f"\nThe policy routes {results['ratio']:.2f} times as many flows as the peer.")
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
