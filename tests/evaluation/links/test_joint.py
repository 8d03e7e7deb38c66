"""Joint access on any small graph, against code that shares nothing with the engine."""

from collections import Counter
from itertools import islice, pairwise, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import dtar
from dtar.envs.links.outcome import Fate, offered_figures
from dtar.evaluation.links.optimum import optimum_bounds
from tests.support.hand_links import course_of, hand_maker, joint_snapshot, played, ring
from tests.support.plain_links import plain_graph
from tests.support.small_worlds import connected_edges

PLACES, GATEWAYS = 3, 2
ANY = PLACES + GATEWAYS
ROUTERS = "flat", "flat-reported", "flat-probing", "flat-live", "summary-cost", "dijkstra"


class TwoShortest(dtar.SatelliteRouter):
    def paths(self, graph, flow):
        graph = nx.DiGraph(graph)
        graph.add_weighted_edges_from((("up", *leg) for leg in flow.sources.items()), "delay_ms")
        for satellite, delay_ms in flow.destinations.items():
            graph.add_edge(satellite, "down", delay_ms=delay_ms)
        if not nx.has_path(graph, "up", "down"):
            return []
        return [path[1:-1] for path in islice(nx.shortest_simple_paths(graph, "up", "down"), 2)]


@st.composite
def any_ground(draw):
    links = draw(connected_edges(6))
    rng, satellites = np.random.default_rng(draw(st.integers(0, 10_000))), np.max(links) + 1
    legs = [
        (site, int(satellite), rng.uniform(1, 9))
        for site in range(ANY)
        for satellite in rng.choice(satellites, rng.integers(site == 0, 3), replace=False)
    ]
    pairs = [
        (place, rng.choice([(place + 1) % PLACES, PLACES, ANY, ANY]))
        for place in rng.integers(PLACES, size=25)
    ]
    flows = [pair[:: rng.choice([1, -1])] for pair in pairs]
    limits = {name: rng.choice([60.0, 150, 1e3]) for name in ("ground_gbps", "feeder_gbps")}
    limits["gateway_gbps"] = rng.choice([0, 90, np.inf], GATEWAYS)
    down = draw(st.lists(st.sampled_from(links), max_size=1))
    delays_ms = rng.uniform(1, 30, len(links))
    return links, legs, joint_snapshot(links, legs, PLACES, flows, 30, delays_ms, down, **limits)


def options(legs, conditions, site, end):
    """The satellite, delay and capacities of each leg that a site may use."""
    for own, satellite, delay_ms in legs:
        if own == site < PLACES:
            yield satellite, delay_ms, {(end, "user", satellite): conditions.ground_gbps}
        elif own >= PLACES and site in (own, ANY):
            limits = {(end, "gateway", own): conditions.gateway_gbps[own - PLACES]}
            yield satellite, delay_ms, limits | {(end, "feeder", satellite): conditions.feeder_gbps}


def all_routes(links, legs, snapshot, flow):
    """The delay and the capacities of every route."""
    conditions, graph = snapshot.conditions, plain_graph(links, snapshot.conditions)
    ends = (
        options(legs, conditions, sites[flow], end) for end, sites in enumerate(snapshot.flows[:2])
    )
    for (first, up_ms, up), (last, down_ms, down) in product(*ends):
        for path in [[first]] if first == last else nx.all_simple_paths(graph, first, last):
            delay_ms = up_ms + down_ms + nx.path_weight(graph, path, "delay")
            yield delay_ms, up | down | dict.fromkeys(pairwise(path), 100)


def plain_optimum(links, legs, snapshot):
    columns = [
        limits | {flow: snapshot.flow_gbps}
        for flow in range(len(snapshot.flows.source))
        for _, limits in all_routes(links, legs, snapshot, flow)
    ]
    rows = {row: min(limit, 1e9) for column in columns for row, limit in column.items()}
    if not columns:
        return 0
    takes = [[row in column for column in columns] for row in rows]
    return -linprog(-np.ones(len(columns)), np.array(takes, float), list(rows.values())).fun


def replay(links, legs, outcome, is_flat):
    """Each flow's route is legal and had room, and a blocked flow had no leg with room."""
    snapshot, loads = outcome.snapshot, Counter()
    conditions, routes = snapshot.conditions, outcome.routes
    paths = routes.paths.satellites(routes.satellites(conditions)[:, 0], np.array(links))

    def fits(limits):
        return all(loads[row] + snapshot.flow_gbps <= limit for row, limit in limits.items())

    for flow, (fate, path) in enumerate(zip(outcome.fates, paths, strict=True)):
        sites = [sites[flow] for sites in snapshot.flows[:2]]
        seen = [list(options(legs, conditions, site, end)) for end, site in enumerate(sites)]
        has_room = all(any(fits(limits) for *_, limits in end) for end in seen)
        assert (fate == Fate.UNCOVERED) == (not all(seen))
        assert (fate in (Fate.SERVED, Fate.LOST)) == has_room
        if fate != Fate.SERVED:
            continue
        known = list(all_routes(links, legs, snapshot, flow))
        [taken] = [own for ms, own in known if abs(ms - outcome.delays_ms[flow]) < 1e-9]
        assert fits(taken) and set(pairwise(path.tolist())) == {r for r in taken if len(r) == 2}
        if is_flat:
            on_ground = ({row: own[row] for row in own if len(row) == 3} for _, own in known)
            usable = [ms for (ms, _), own in zip(known, on_ground, strict=True) if fits(own)]
            assert outcome.delays_ms[flow] == pytest.approx(min(usable))
        loads.update(dict.fromkeys(taken, snapshot.flow_gbps))
    assert outcome.held_gbps.sum() == pytest.approx(sum(loads.values()))


@given(any_ground(), st.integers(0, 10_000), st.integers(1, 4), st.integers(0, 3))
def test_every_router_keeps_the_rules_and_stays_under_the_optimum(drawn, seed, domains, widenings):
    links, legs, snapshot = drawn
    labels = np.random.default_rng(seed).permutation(snapshot.satellites) % (domains + 1)
    maker, true_gbps = hand_maker(links, labels, widenings=widenings), plain_optimum(*drawn)
    for router in (*ROUTERS, TwoShortest()):
        outcome = played(maker, snapshot, router)
        replay(links, legs, outcome, is_flat=router == "flat")
        assert outcome.served.sum() * snapshot.flow_gbps <= true_gbps + 1e-6
        figures = offered_figures(snapshot, outcome)
        parts = (figures[f"{part}_gbps"] for part in ("ground_blocked", "local", "routed"))
        assert sum(parts) == figures["offered_gbps"] == 25 * 30
    for start in ([], [outcome]):
        at_least, at_most, _ = optimum_bounds(snapshot, start)
        assert at_least - 1e-6 <= true_gbps <= at_most + 1e-6 <= 1.005 * at_least + 2e-6


@given(any_ground())
def test_the_shortest_route_is_the_shortest_of_all(drawn):
    links, legs, snapshot = drawn
    for flow, delay_ms in zip(snapshot.open, snapshot.shortest_ms, strict=True):
        working = [ms for ms, own in all_routes(links, legs, snapshot, flow) if all(own.values())]
        assert delay_ms == pytest.approx(min(working, default=np.nan), nan_ok=True)
    paths = snapshot.shortest.paths
    for start, stop in zip(paths.start, paths.stop, strict=True):
        arcs, tails = paths.arcs[start:stop], np.ravel(links)
        assert tails[arcs[1:]].tolist() == tails[arcs[:-1] ^ 1].tolist()


@pytest.mark.parametrize(("widenings", "served", "reads"), [(0, 1, 2), (1, 2, 4)])
def test_the_first_widening_opens_the_domains_that_a_user_sees(widenings, served, reads):
    # The place and the gateway see satellite 0, and far off satellite 3. A feeder takes one flow.
    legs = [(0, 0, 1), (0, 3, 5), (1, 0, 1), (1, 3, 5)]
    snapshot = joint_snapshot(
        ring(6), legs, 1, [(2, 0)] * 2, 60, gateway_gbps=[1e3], feeder_gbps=60
    )
    maker = hand_maker(ring(6), range(6), 1, widenings=widenings)
    course = course_of(maker, snapshot, "summary-cost")
    assert (course.samples[0].served.sum(), course.placements.reads[1]) == (served, reads)


def test_after_a_report_the_first_step_ends_at_a_gateway_that_has_room():
    legs = [(0, 0, 1), (1, 1, 1), (2, 4, 1)]
    snapshot = joint_snapshot(ring(6), legs, 1, [(3, 0)] * 2, 60, gateway_gbps=[60, 60])
    for reports, gateways in (1, [0, -1]), (2, [0, 1]):
        outcome = played(hand_maker(ring(6), range(6), reports), snapshot, "dijkstra")
        assert outcome.routes.gateways(snapshot.conditions)[:, 0].tolist() == gateways


def test_a_dear_route_opens_the_domains_in_view_before_it_is_full():
    # Four flows take 80% of the feeder, which adds 41 ms. The far satellite is 8 ms longer.
    legs, limits = [(0, 0, 1), (0, 3, 5), (1, 0, 1), (1, 3, 5)], {"gateway_gbps": [1e9]}
    snapshot = joint_snapshot(ring(6), legs, 1, [(2, 0)] * 5, 20, feeder_gbps=100, **limits)
    rows = course_of(hand_maker(ring(6), range(6), 1, widenings=1), snapshot, "dijkstra").placements
    assert rows.satellites[:, 0].tolist() == [0, 0, 0, 0, 3]
    assert rows.widenings.tolist() == [0, 0, 0, 0, 1]
