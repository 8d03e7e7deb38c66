"""Networks, worlds and episodes that are small enough to check by hand or by brute force."""

from functools import cache

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from dtar.config.loading import load_config
from dtar.config.sections.routing import RoutingConfig
from dtar.envs.domains.episodes import DomainEpisode
from dtar.envs.domains.simulator import Simulator
from dtar.envs.domains.world import World, build_world
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld
from dtar.network.build import build_network
from dtar.network.graph.domains import DomainGraph
from dtar.partition.problem import problem_of
from dtar.partition.references import uniform_partition
from dtar.routers.lineup import RouterMaker
from tests.support.commands import SMALL, SMALL_WINDOWS

# Edges in the simulator's order: 0-1, 0-3, 1-2, 2-3.
SQUARE = [(0, 1), (0, 3), (1, 2), (2, 3)]


@cache
def small_network(*overrides):
    """`overrides` change SMALL, unless they begin with SMALL_WINDOWS."""
    is_in_windows = overrides[: len(SMALL_WINDOWS)] == SMALL_WINDOWS
    return build_network(load_config(None, overrides if is_in_windows else [*SMALL, *overrides]))


@cache
def small_world(*overrides):
    """`small_network` under the uniform partition."""
    network = small_network(*overrides)
    return build_world(network, uniform_partition(network.constellation, problem_of(network)))


@cache
def small_links(*overrides):
    """The link level of `small_world`."""
    return LinkWorld(Snapshots(small_network(*overrides)), small_world(*overrides).graph)


def small_maker(*overrides):
    return RouterMaker(small_links(*overrides), known_world=small_world(*overrides))


def hand_world(edges, traffic=None, **rules):
    """One satellite in each domain. Without `traffic`, every pair sends 1 in every step."""
    rules = RoutingConfig(**{"steps": 1, "max_hops": 9} | rules)
    graph = DomainGraph(np.arange(np.max(edges) + 1), np.array(edges))
    traffic = 1 - np.eye(graph.domains) if traffic is None else np.array(traffic, dtype=float)
    shape = rules.steps, graph.domains, graph.domains
    return World(graph, np.broadcast_to(traffic, shape).copy(), rules, hop_delay_ms=10.0, seed=0)


def hand_episode(world, flows, down=()):
    """`flows` holds (step, source, destination, size), and `down` holds (step, a, b)."""
    step, source, destination, size = map(np.array, zip(*flows, strict=True))
    failed = np.zeros((world.rules.steps, len(world.graph.edges)), dtype=bool)
    for when, a, b in down:
        failed[when, world.graph.edges.tolist().index(sorted([a, b]))] = True
    quiet = np.zeros((world.rules.steps, world.graph.domains), dtype=np.float32)
    share = world.graph.fault_share(failed)
    return DomainEpisode(step, source, destination, size * 1.0, failed, quiet > 0, quiet + 1, share)


def hand_flows(world, pairs, loads=0.0, down=(), size=1.0):
    """What a router is told of each (source, destination), all on the same loads and faults."""
    faults = [(0, a, b) for a, b in down]
    simulator = Simulator(world, [hand_episode(world, [(0, *p, size)], faults) for p in pairs])
    simulator.state.loads[:] = loads
    return simulator.flows(simulator.rows)


def unpadded(path):
    return [int(node) for node in path if node >= 0]


def working_graph(edges, down=()):
    graph = nx.Graph(map(tuple, np.asarray(edges).tolist()))
    graph.remove_edges_from(down)
    return graph


@st.composite
def connected_edges(draw, most_nodes=7):
    """The sorted edges of any connected graph: a tree, and some more."""
    nodes = draw(st.integers(2, most_nodes))
    names = draw(st.permutations(range(nodes)))
    tree = [(names[draw(st.integers(0, node - 1))], names[node]) for node in range(1, nodes)]
    more = draw(st.lists(st.tuples(*[st.sampled_from(names)] * 2), max_size=2 * nodes))
    return sorted({(min(pair), max(pair)) for pair in tree + more if pair[0] != pair[1]})
