from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.evaluation.links.throughput import (
    play_snapshots,
    throughput_rows,
    throughput_table,
    with_bounds,
)
from dtar.evaluation.trace import link_flow_table, link_state_table
from dtar.routers.lineup import Lineup, RouterMaker
from tests.support.hand_links import (
    any_snapshot,
    course_of,
    hand_maker,
    hand_snapshot,
    on_blocks,
    ring,
    satellite_paths,
)
from tests.support.plain_links import plain_graph
from tests.support.small_worlds import small_network

ROUTERS = (
    *("flat", "optimum", "flat-reported", "flat-probing", "flat-live"),
    *("summary-cost", "dijkstra", "marginal-cost"),
)
IN_ORBIT = (*ROUTERS, "rehearsal-cost")
DELAYS = ["path_delay_ms", "delay_p95_ms", "stretch"]


def lineup_of(maker, names):
    return replace(maker.lineup({name: name for name in names}), optimum_seconds=600)


def played_by_all(maker, snapshot):
    courses = {name: course_of(maker, snapshot, name) for name in ROUTERS if name != "optimum"}
    return with_bounds(snapshot, courses, Lineup(ROUTERS, {}, 600), "fault", 4)


def rows_of(played, routers=ROUTERS):
    return pd.DataFrame(throughput_rows(played, Lineup(routers, {}, 600))).set_index("router")


def checked_rows(links, played, routers=ROUTERS):
    """Asserts what must hold of any snapshot, and returns its rows."""
    snapshot, rows = played.episode, rows_of(played, routers)
    graph, capacity = plain_graph(links, snapshot.conditions), snapshot.conditions.capacity_gbps
    assert rows.index.tolist() == list(routers)
    for name, outcome in played.samples[0].outcomes.items():
        loads = dict.fromkeys(graph.edges, 0.0)
        for flow, path in enumerate(satellite_paths(snapshot, outcome, links)):
            if outcome.carried[flow]:
                assert nx.is_simple_path(graph, path) and path[-1] == snapshot.destination[flow]
                for arc in pairwise(path):
                    loads[arc] += snapshot.flow_gbps
        peak = max(loads.values(), default=0) / capacity
        assert peak <= 1 + 1e-9 and rows.peak_utilisation[name] == pytest.approx(peak)
        assert outcome.loads_gbps.sum() == pytest.approx(sum(loads.values()))
        assert rows.loc[name, DELAYS].isna().tolist() == [not outcome.carried.any()] * 3
    parts = rows.ground_blocked_gbps + rows.local_gbps + rows.routed_gbps
    assert np.allclose(parts, rows.offered_gbps)
    assert rows.filter(like="gbps").ge(0).all(axis=None)
    assert rows.carried_gbps.max() == rows.carried_gbps["optimum"] <= rows.routed_gbps["optimum"]
    assert rows.carried_at_least_gbps.max() == rows.carried_at_least_gbps["optimum"]
    assert (rows.carried_gbps <= 1.005 * rows.carried_at_least_gbps + 1e-9).all()
    assert not (rows.stretch < 1 - 1e-9).any()
    return rows


@given(
    any_snapshot(),
    st.integers(0, 10_000),
    st.integers(2, 5),
    st.sampled_from([1, 9]),
    st.integers(0, 2),
)
def test_no_router_breaks_a_rule_or_beats_the_optimum_on_any_graph(
    drawn, seed, domains, hops, widenings
):
    links, snapshot = drawn
    labels = np.random.default_rng(seed).permutation(snapshot.satellites) % domains
    checked_rows(links, played_by_all(hand_maker(links, labels, 2, hops, widenings), snapshot))


@pytest.fixture(scope="module")
def on_the_ring():
    """From 0 to 1 is 1 ms, or 9 ms the long way. A link holds two of the 40 Gbit/s flows.

    The link to satellite 4 is down.
    """
    links, flows = [*ring(4), (3, 4)], [(0, 1)] * 6 + [(1, 0)]
    snapshot = hand_snapshot(links, flows, 40, [1, 4, 2, 3, 5], [(3, 4)], blocked=2, local=1)
    return np.array(links), played_by_all(hand_maker(links, [0, 0, 1, 1, 1]), snapshot)


def test_a_ring_worked_by_hand_pins_each_column(on_the_ring):
    rows = rows_of(on_the_ring[1])
    shared = {"scenario": "fault", "snapshot": 4, "step": 0, "offered_gbps": 400}
    shared |= {"ground_blocked_gbps": 80, "local_gbps": 40, "routed_gbps": 280, "uncovered_gbps": 0}
    columns = "carried_gbps", "carried_at_least_gbps", *DELAYS, "peak_utilisation"
    columns += ("live_reads", "report_records", "widenings_per_flow", "served_gbps", "delay_ms")
    by_hand = {
        "flat": (120, 120, 1, 1, 1, 0.8, 0, 0, 0, 160, 0.75),
        # Two flows go the long way, so the delays are 1, 1, 1, 9 and 9 ms.
        "flat-live": (200, 200, 4.2, 9, 4.2, 0.8, 8, 0, 0, 240, 3.5),
        # Its flows stay in their domain.
        "summary-cost": (120, 120, 1, 1, 1, 0.8, 4, 4, 0, 160, 0.75),
    }
    for router, figures in by_hand.items():
        expected = shared | dict(zip(columns, figures, strict=True))
        assert rows.loc[router].to_dict() == pytest.approx(expected)
    # 100 Gbit/s each way round, and the flow that goes back.
    at_most, at_least, *others, served, delay = rows.loc["optimum", list(columns)]
    assert 240 / 1.005 <= at_least <= 240 + 1e-9 and 240 - 1e-9 <= at_most <= 240 * 1.005
    assert np.isnan([*others, delay]).all() and served == at_most + 40


def test_the_trace_of_the_ring_holds_each_flow_and_each_link(on_the_ring):
    links, [played] = on_the_ring[0], on_the_ring[1].samples
    flows, states = link_flow_table(played, "flat", links), link_state_table(played, links)
    assert flows.assign(path=flows.path.map(list)).to_dict("list") == {
        "router": ["flat"] * 7,
        "scenario": ["fault"] * 7,
        "snapshot": [4] * 7,
        "source": [0] * 6 + [1],
        "destination": [1] * 6 + [0],
        "size_gbps": [40] * 7,
        "path": [[0, 1]] * 6 + [[1, 0]],
        "carried": [True, True, False, False, False, False, True],
    }
    assert states.to_dict("list") == {
        "scenario": ["fault"] * 5,
        "snapshot": [4] * 5,
        "a": [0, 0, 1, 2, 3],
        "b": [1, 3, 2, 3, 4],
        "working": [True] * 4 + [False],
        "delay_ms": [1, 4, 2, 3, 5],
    }


def in_orbit(*overrides, scenario="fault"):
    orbiting = on_blocks(small_network("links.flows=200", *overrides))
    world = hand_maker(orbiting.snapshots.links, orbiting.graph.labels).known_world
    lineup = lineup_of(RouterMaker(orbiting, known_world=world), IN_ORBIT)
    [played] = play_snapshots(orbiting, lineup, range(1), scenarios=[scenario])
    return checked_rows(orbiting.snapshots.links, played, IN_ORBIT), played.episode


@pytest.mark.parametrize("scenario", ["normal", "surge", "fault"])
def test_under_load_the_routers_that_know_more_carry_more_than_flat(scenario):
    carried = in_orbit("traffic.offered_gbps=3000", scenario=scenario)[0].carried_gbps
    assert (carried[["summary-cost", "rehearsal-cost", "flat-live"]] > carried["flat"]).all()


@pytest.mark.parametrize(
    ("override", "rest"),
    [
        ("links.failed_satellites=1", "ground_blocked_gbps"),
        ("ground.capacity_gbps=0.001", "ground_blocked_gbps"),
        ("links.failed_links=1", "local_gbps"),
    ],
)
def test_with_no_routed_traffic_each_router_has_a_row_of_zeros(override, rest):
    rows, _ = in_orbit(override)
    assert (rows[["routed_gbps", "carried_gbps"]] == 0).all(axis=None) and (rows[rest] > 0).all()


def test_a_network_in_pieces_routes_only_the_flows_that_can_arrive():
    rows, snapshot = in_orbit("links.failed_links=0.6", "traffic.offered_gbps=50")
    graph = plain_graph(small_network().constellation.links, snapshot.conditions)
    assert nx.number_strongly_connected_components(graph) > 2
    for router in ("flat", "flat-reported", "flat-live", "optimum"):
        assert rows.carried_gbps[router] == rows.routed_gbps[router] > 0


def test_a_domain_with_every_satellite_down_is_passed_by():
    links, dead = ring(8), [(1, 2), (2, 3), (3, 4)]
    snapshot = hand_snapshot(links, [(1, 4), (5, 0)], down=dead)
    snapshot.conditions.satellite_up[[2, 3]] = False
    rows = checked_rows(links, played_by_all(hand_maker(links, np.arange(8) // 2), snapshot))
    assert (rows.carried_gbps == 20).all() and (rows.drop("optimum").path_delay_ms == 4).all()


def test_flows_larger_than_a_link_are_carried_by_the_optimum_alone():
    rows, _ = in_orbit("links.capacity_gbps=1", "traffic.offered_gbps=1000")
    assert rows.index[rows.carried_gbps > 0].tolist() == ["optimum"]


def test_a_routers_rows_do_not_depend_on_the_other_routers():
    links = on_blocks(small_network("links.flows=200", "traffic.offered_gbps=6000"))
    names = ["flat-reported", "rehearsal-cost", "summary-cost", "optimum"]
    together = throughput_table(links, lineup_of(RouterMaker(links), names), range(1))
    alone = throughput_table(links, lineup_of(RouterMaker(links), ["summary-cost"]), range(1))
    assert alone.equals(together.query("router == 'summary-cost'").reset_index(drop=True))
    bound = throughput_table(
        links, lineup_of(RouterMaker(links), ["optimum"]), range(1)
    ).carried_gbps
    beside = together.query("router == 'optimum'").carried_gbps
    assert bound.tolist() == pytest.approx(beside.tolist(), rel=0.005)
