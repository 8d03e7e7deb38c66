"""What a domain-level agent observes. What is fixed for a run is in the policy, and not here."""

import numpy as np
from gymnasium import spaces

from dtar.arrays import BoolArray, FloatArray, IntArray, Observation
from dtar.compiled import compiled
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.forecast import forecast_loads
from dtar.envs.domains.pricing import PLAIN_PRICES, Pricing, prices
from dtar.envs.domains.simulator import coefficient_of_variation
from dtar.envs.domains.walk import Walk
from dtar.envs.domains.world import World
from dtar.envs.observation import Edge, GlobalFeature, Node
from dtar.network.graph.adjacency import NONE, Adjacency
from dtar.network.graph.paths import UNREACHABLE, costs_to_go


def observation_space(world: World) -> spaces.Dict:
    domains, edges = world.graph.domains, len(world.graph.edges)
    most = float(np.finfo(np.float32).max)
    highest_hop = np.array([domains - 1, domains - 1, world.max_hops])
    return spaces.Dict(
        {
            "action_mask": spaces.Box(0, 1, (domains,), np.int8),
            "edges": spaces.Box(0, most, (edges, len(Edge)), np.float32),
            "flow": spaces.Box(np.zeros_like(highest_hop), highest_hop, dtype=np.int64),
            "network": spaces.Box(0, most, (len(GlobalFeature),), np.float32),
            "nodes": spaces.Box(0, most, (domains, len(Node)), np.float32),
        }
    )


def graph_observation(flows: Flows, pricing: Pricing = PLAIN_PRICES) -> Observation:
    """The part that stays the same for all hops of a flow, with a row for each flow."""
    world, graph = flows.world, flows.world.graph
    nodes = np.empty((len(flows), graph.domains, len(Node)), np.float32)
    edges = np.empty((len(flows), len(graph.edges), len(Edge)), np.float32)
    network = np.empty((len(flows), len(GlobalFeature)), np.float32)
    nodes[..., Node.TRAFFIC] = flows.domain_load
    nodes[..., Node.FAULT_SHARE] = flows.fault_share
    nodes[..., Node.SURGE] = flows.surging
    # No path leads from another shell. Its domains show 0, so that every input stays finite.
    nodes[..., Node.HOP_DISTANCE] = np.where(flows.distance == UNREACHABLE, 0, flows.distance)
    network[:, GlobalFeature.TIME] = flows.step / world.rules.steps
    network[:, GlobalFeature.SURGE] = flows.surging.any(axis=1)
    network[:, GlobalFeature.FAULT] = ~flows.working.all(axis=1)
    _fill_from_loads(
        graph.adjacency,
        flows.loads,
        forecast_loads(flows, pricing.exponent) if pricing.forecast else flows.loads,
        pricing.exponent,
        world.unreported_loads[flows.step],
        flows.working,
        flows.size,
        flows.destination,
        nodes,
        edges,
        network,
    )
    return {"edges": edges, "network": network, "nodes": nodes}


def hop_observation(walk: Walk) -> Observation:
    """The part that changes with each hop, with a row for each moving flow."""
    flow = np.stack([walk.current, walk.flows.destination, walk.hops], axis=1)[walk.moving]
    return {"action_mask": walk.mask().view(np.int8), "flow": flow}


@compiled
def _fill_from_loads(
    adjacency: Adjacency,
    loads: FloatArray,
    priced_loads: FloatArray,
    exponent: float,
    unreported: FloatArray,
    working: BoolArray,
    size: FloatArray,
    destination: IntArray,
    nodes: FloatArray,
    edges: FloatArray,
    network: FloatArray,
) -> None:
    domains = nodes.shape[1]
    for row in range(len(loads)):
        mean, price = loads[row].mean(), prices(priced_loads[row], size[row], exponent)
        unit = mean + unreported[row].mean() + size[row] / 2
        network[row, GlobalFeature.CV.value] = coefficient_of_variation(loads[row])
        for edge in range(len(price)):
            edges[row, edge, Edge.AVAILABLE.value] = working[row, edge]
            edges[row, edge, Edge.LOAD.value] = loads[row, edge] / mean if mean > 0 else 0.0
            edges[row, edge, Edge.FAILED.value] = not working[row, edge]
            edges[row, edge, Edge.PRICE.value] = price[edge]
            edges[row, edge, Edge.DEMAND.value] = unreported[row, edge] / unit
            if not working[row, edge]:
                price[edge] = np.inf
        cost_to_go = costs_to_go(adjacency, price, destination[row], domains)[-1]
        for domain in range(domains):
            total, degree = 0.0, 0
            while degree < adjacency.edge.shape[1] and adjacency.edge[domain, degree] != NONE:
                total += edges[row, adjacency.edge[domain, degree], Edge.LOAD.value]
                degree += 1
            nodes[row, domain, Node.LOAD_INDEX.value] = total / degree
            to_go = cost_to_go[domain]
            nodes[row, domain, Node.COST_TO_GO.value] = to_go if to_go < np.inf else 0.0
