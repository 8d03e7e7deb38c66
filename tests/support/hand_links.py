"""Snapshots on any small graph of satellites, made by hand or by Hypothesis."""

import numpy as np
from hypothesis import strategies as st

from dtar.envs.domains.world import World
from dtar.envs.links.access import Access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.engine import play
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.geometry import Geometry, GroundLegs
from dtar.envs.links.snapshots import Snapshot, Snapshots
from dtar.envs.links.world import LinkWorld, link_world
from dtar.network.graph.adjacency import NONE, directed
from dtar.network.graph.domains import DomainGraph
from dtar.partition.tilings import blocks, squarest_bands
from dtar.routers.lineup import RouterMaker
from tests.support.small_worlds import connected_edges, small_network


def ring(satellites):
    return sorted(tuple(sorted((a, (a + 1) % satellites))) for a in range(satellites))


def hand_snapshot(links, flows, flow_gbps=10.0, delay_ms=1.0, down=(), blocked=0, local=0):
    """Links of 100 Gbit/s, each naming its lower satellite first. `flows` holds their two ends."""
    satellites, nothing = int(np.max(links)) + 1, np.zeros(0, np.int64)
    working = np.array([link not in down for link in links])
    geometry = Geometry(
        positions_km=np.zeros((satellites, 3)),
        delay_ms=np.ones(len(links)) * delay_ms,
        usable=working,
        legs=GroundLegs(np.zeros(1, np.int64), nothing, np.zeros(0)),
    )
    pairs = [*flows, *[(NONE, NONE)] * blocked, *[(0, 0)] * local]
    count = max(len(pairs), 1)
    conditions = Conditions(
        step=0,
        graph=directed(satellites, np.array(links)),
        links=np.array(links),
        capacity_gbps=100.0,
        ground_gbps=1e15,
        geometry=geometry,
        working=working,
        satellite_up=np.ones(satellites, dtype=bool),
        surge=np.ones(0),
        mean_offered_gbps=count * flow_gbps,
        flows=count,
    )
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    idle = np.zeros(ends.shape), np.zeros(ends.shape), np.zeros_like(conditions.capacities_gbps)
    return Snapshot(conditions, FlowTable(*ends, float(flow_gbps)), Access(ends, *idle))


def hand_maker(links, labels, reports=2, max_hops=9, widenings=0):
    """Routers for these links. Of the small network they use the settings alone."""
    keys = (
        f"links.reports={reports}",
        f"routing.max_hops={max_hops}",
        f"links.widenings={widenings}",
    )
    snapshots = Snapshots(small_network(*keys))
    graph, rules = DomainGraph(np.array(labels), np.array(links)), snapshots.config.routing
    traffic = np.ones((rules.steps, graph.domains, graph.domains))
    world = World(graph, traffic, rules, hop_delay_ms=10.0, seed=0)
    return RouterMaker(LinkWorld(snapshots, graph), known_world=world)


def played(maker, snapshot, router, name="mine"):
    """`router` is of any kind, or the name of a built-in one."""
    adapted = maker.lineup({name: router}).routers[name]
    return play(maker.links, snapshot, adapted, np.random.default_rng(0))


def played_flat(snapshot, router="flat", reports=1):
    maker = hand_maker(snapshot.conditions.links, [0] * snapshot.satellites, reports)
    return played(maker, snapshot, router)


def on_blocks(network):
    constellation, domains = network.constellation, network.config.partition.domains
    labels = blocks(constellation, domains, squarest_bands(constellation, domains))
    return link_world(Snapshots(network), labels)


def satellite_paths(snapshot, outcome, links):
    return [path.tolist() for path in outcome.paths.satellites(snapshot.source, np.array(links))]


@st.composite
def any_snapshot(draw, most_satellites=9):
    """Links and a snapshot on them. Failures may cut flows off, and a flow may exceed a link."""
    links = draw(connected_edges(most_satellites))
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    ends = rng.integers(np.max(links) + 1, size=(draw(st.sampled_from([0, 3, 15, 60])), 2))
    return links, hand_snapshot(
        links,
        ends[ends[:, 0] != ends[:, 1]],
        flow_gbps=draw(st.sampled_from([100 / 3, 7, 20, 60, 100, 250])),
        delay_ms=rng.uniform(1, 30, len(links)),
        down=draw(st.lists(st.sampled_from(links), max_size=2)),
    )
