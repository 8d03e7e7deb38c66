import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.envs.links.access import snapshot_access
from dtar.envs.links.snapshots import Snapshots
from dtar.network.earth import ground_km
from tests.support.hand_links import joint_snapshot
from tests.support.plain_links import plain_access, plain_graph, plain_legs
from tests.support.small_worlds import small_network

FAILING = "links.failed_links=0.45", "links.failed_satellites=0.1"


@pytest.mark.parametrize("scenario", ["normal", "surge", "fault"])
@pytest.mark.parametrize("rule", ["nearest", "shortest"])
def test_the_plain_simulator_gives_each_flow_the_same_satellites(rule, scenario):
    network = small_network(
        f"ground.access={rule}", "ground.capacity_gbps=40", "links.flows=150", *FAILING
    )
    snapshots, rng = Snapshots(network), np.random.default_rng(1)
    conditions = snapshots.conditions(7, scenario, rng)
    snapshot = snapshots.draw(conditions, np.random.default_rng(2))
    rng = np.random.default_rng(2)
    marks = (np.arange(150) + rng.random()) / 150
    places = network.demand_model.sample(7, conditions.surge, marks)[0].T[rng.permutation(150)]
    positions_km = network.positions_km(7 * network.config.routing.step_seconds)
    legs = [
        [plain_legs(ground_km(up), up, positions_km, 10) for up in snapshots.zenith[pair]]
        for pair in places
    ]
    graph = plain_graph(snapshots.links, conditions)
    ends = plain_access(graph, legs, conditions.satellite_up, snapshot.flow_gbps, 40, rule)
    routed = [pair for pair in ends if pair and pair[0] != pair[1]]
    assert list(zip(snapshot.source, snapshot.destination, strict=True)) == routed
    assert np.array_equal(np.stack(snapshot.flows[:2], 1), places)
    held = [np.bincount([pair[end] for pair in ends if pair], minlength=48) for end in (0, 1)]
    loads_gbps = conditions.ground_rows(snapshot.access.loads_gbps).users
    assert loads_gbps == pytest.approx(snapshot.flow_gbps * np.array(held))
    assert snapshot.ground_blocked == ends.count(None) > 0
    assert snapshot.local == 150 - ends.count(None) - len(routed) > 0
    assert routed and nx.is_strongly_connected(graph) == (scenario != "fault")


@given(st.integers(0, 10_000))
def test_the_shortest_delay_between_any_usable_ends_is_networkxs(seed):
    rng, links = np.random.default_rng(seed), small_network().constellation.links
    delays_ms, legs_ms = rng.uniform(1, 30, len(links)), rng.uniform(1, 30, 6)
    seen = np.concatenate([rng.choice(48, 3, replace=False) for _ in range(2)])
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*links.T, delays_ms, strict=True))
    graph = graph.to_directed()
    graph.add_weighted_edges_from(zip(["start"] * 3, seen[:3], legs_ms[:3], strict=True))
    graph.add_weighted_edges_from(zip(seen[3:], ["end"] * 3, legs_ms[3:], strict=True))
    legs = zip([0, 0, 0, 1, 1, 1], seen, legs_ms, strict=True)
    snapshot = joint_snapshot(list(map(tuple, links)), legs, 2, [(0, 1)], delay_ms=delays_ms)
    granted = snapshot_access("shortest", snapshot.conditions, snapshot.flows).legs
    ends = snapshot.conditions.geometry.legs.satellite[granted]
    path = nx.dijkstra_path(graph, "start", "end")
    assert ends.ravel().tolist() == [path[1], path[-2]]
