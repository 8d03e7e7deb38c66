"""Snapshots on any small graph of satellites, made by hand or by Hypothesis."""

from dataclasses import replace
from operator import itemgetter

import numpy as np
from hypothesis import strategies as st

from dtar.envs.domains.world import World
from dtar.envs.links.access import Access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.engine import play
from dtar.envs.links.flows import FlowTable
from dtar.envs.links.geometry import Geometry, ground_legs
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.snapshots import Snapshots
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
    satellites = int(np.max(links)) + 1
    # Each satellite has a place of its own under it.
    legs = [(satellite, satellite, 0.0) for satellite in range(satellites)]
    pairs = [*flows, *[(0, 1)] * blocked, *[(0, 0)] * local]
    snapshot = joint_snapshot(links, legs, satellites, pairs, flow_gbps, delay_ms, down)
    granted = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    granted[len(flows) : len(flows) + blocked] = NONE
    idle = np.zeros(granted.shape), np.zeros_like(snapshot.conditions.capacities_gbps)
    return replace(snapshot, access=Access(granted, *idle))


def joint_snapshot(
    links,
    legs,
    places,
    flows,
    flow_gbps=10.0,
    delay_ms=1.0,
    down=(),
    gateway_gbps=(),
    ground_gbps=1e15,
    feeder_gbps=1e15,
):
    """Each leg is a site, a satellite and its ms. `flows` holds their two sites."""
    satellites = int(np.max(links)) + 1
    working = np.array([link not in down for link in links])
    site, satellite, leg_ms = map(np.array, zip(*sorted(legs, key=itemgetter(0, 2)), strict=True))
    geometry = Geometry(
        positions_km=np.ones((satellites, 3)),
        delay_ms=np.ones(len(links)) * delay_ms,
        usable=working,
        legs=ground_legs(site, satellite, leg_ms.astype(float), places, len(gateway_gbps)),
        zenith=np.ones((places + len(gateway_gbps), 3)),
    )
    count = max(len(flows), 1)
    conditions = Conditions(
        step=0,
        graph=directed(satellites, np.array(links)),
        links=np.array(links),
        capacity_gbps=100.0,
        ground_gbps=ground_gbps,
        feeder_gbps=feeder_gbps,
        gateway_gbps=np.array(gateway_gbps, dtype=float),
        geometry=geometry,
        working=working,
        satellite_up=np.ones(satellites, dtype=bool),
        surge=np.ones(places),
        mean_offered_gbps=count * flow_gbps,
        flows=count,
    )
    sites = np.array(flows, dtype=np.int64).reshape(-1, 2).T.copy()
    return Snapshot(conditions, FlowTable(*sites, float(flow_gbps)), None)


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
    [outcome] = course_of(maker, snapshot, router, name).samples
    return outcome


def asked(course):
    """The placements that the router was asked about."""
    return course.placements._make(
        column[course.placements.is_open] for column in course.placements
    )


def course_of(maker, episode, router, name="mine"):
    """`router` is of any kind, or the name of a built-in one."""
    adapted = maker.lineup({name: router}).routers[name]
    return play(maker.links, episode, adapted, np.random.default_rng(0))


def played_flat(snapshot, router="flat", reports=1):
    maker = hand_maker(snapshot.conditions.links, [0] * snapshot.satellites, reports)
    return played(maker, snapshot, router)


def on_blocks(network):
    constellation, domains = network.constellation, network.config.partition.domains
    labels = blocks(constellation, domains, squarest_bands(constellation, domains))
    return link_world(Snapshots(network), labels)


def satellite_paths(snapshot, outcome, links):
    return [path.tolist() for path in outcome.paths.satellites(outcome.ends[0], np.array(links))]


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


def route_of(finder, start, end, at):
    return finder.follow(start, end, [at]).routes[0]
