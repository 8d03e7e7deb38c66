import tracemalloc
from dataclasses import replace
from itertools import groupby, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dtar
from dtar.envs.links.choices import Corridors
from dtar.envs.links.views import DomainReports
from dtar.seeds import Stream
from tests.support.hand_links import (
    any_snapshot,
    asked,
    course_of,
    hand_maker,
    hand_snapshot,
    on_blocks,
    played,
    played_flat,
    ring,
    satellite_paths,
)
from tests.support.plain_links import PlainLinks, cheapest_domains
from tests.support.small_worlds import small_network


class CheapestSummaries(dtar.GraphRouter):
    def path(self, graph, flow):
        summaries = nx.DiGraph()
        summaries.add_nodes_from(graph)
        for a, b, cost_ms in graph.edges(data="summary_ms"):
            summaries.add_weighted_edges_from([(a, b, cost_ms[a]), (b, a, cost_ms[b])])
        return cheapest_domains(summaries, flow.source, flow.destination)


class Given:
    knows = DomainReports

    def __init__(self, *corridors):
        self.corridors = np.array(corridors, dtype=np.int64)

    def choose(self, view, flows, rng):
        return Corridors.of([self.corridors], view.graph.labels[flows.destination], max_hops=99)


def flows_of(snapshot):
    return list(zip(snapshot.source.tolist(), snapshot.destination.tolist(), strict=True))


def assert_same(links, snapshot, outcome, plain, results):
    paths = satellite_paths(snapshot, outcome, links)
    assert list(zip(paths, outcome.carried, strict=True)) == results
    arcs = [arc for a, b in links for arc in ((a, b), (b, a))]
    loads = nx.get_edge_attributes(plain.graph, "load")
    assert outcome.loads_gbps == pytest.approx([loads.get(arc, 0) for arc in arcs])


@pytest.mark.parametrize("widenings", [0, 1])
@pytest.mark.parametrize(("scenario", "reports"), [("normal", 1), ("surge", 2), ("fault", 5)])
def test_the_plain_simulator_takes_the_same_two_steps_in_orbit(scenario, reports, widenings):
    network = small_network(
        "traffic.offered_gbps=4000", "links.flows=200", "links.failed_links=0.3"
    )
    orbiting = on_blocks(network)
    links, labels = orbiting.snapshots.links.tolist(), orbiting.graph.labels
    snapshot = orbiting.snapshots.numbered(Stream.VALIDATION, scenario, 1)
    # The links of a plane are equally long, and either simulator may break a tie its own way.
    geometry = snapshot.conditions.geometry
    uneven_ms = geometry.delay_ms * np.random.default_rng(0).uniform(1, 1.1, len(links))
    conditions = replace(snapshot.conditions, geometry=geometry._replace(delay_ms=uneven_ms))
    snapshot = replace(snapshot, conditions=conditions)
    maker = hand_maker(links, labels, reports, widenings=widenings)
    course = course_of(maker, snapshot, CheapestSummaries())
    [outcome] = course.samples
    plain = PlainLinks(links, snapshot, labels, 9, widenings)
    results = plain.play(flows_of(snapshot), reports, cheapest_domains)
    assert_same(links, snapshot, outcome, plain, results)
    assert 0 < outcome.carried.mean() < 1
    assert plain.widened or scenario != "fault"
    assert asked(course).widenings.sum() == sum(plain.widenings) >= widenings


@given(
    any_snapshot(),
    st.integers(0, 10_000),
    st.integers(1, 5),
    st.sampled_from([1, 9]),
    st.integers(0, 2),
)
def test_the_plain_simulator_takes_the_same_second_step_on_any_graph(
    drawn, seed, domains, hops, widenings
):
    (links, snapshot), rng = drawn, np.random.default_rng(seed)
    labels = rng.permutation(snapshot.satellites) % domains
    plain, results, counts = PlainLinks(links, snapshot, labels, hops, widenings), [], []
    padded = np.full((len(snapshot.source), hops + 1), -1)
    for row, (first, last) in zip(padded, flows_of(snapshot), strict=True):
        ends = int(labels[first]), int(labels[last])
        options = list(nx.all_simple_paths(plain.domains, *ends, cutoff=hops))
        chosen = options[rng.integers(len(options))] if options else [ends[0]]
        row[: len(chosen)] = chosen
        path = plain.path(chosen, first, last) if options else [first]
        results.append((path, plain.admit(path)))
        counts.append((plain.reads[-1], plain.widenings[-1]) if options else (0, 0))
    course = course_of(hand_maker(links, labels, 1, hops, widenings), snapshot, Given(*padded))
    assert_same(links, snapshot, *course.samples, plain, results)
    assert list(zip(asked(course).reads, asked(course).widenings, strict=True)) == counts


@given(any_snapshot())
def test_the_plain_simulator_agrees_on_flat_and_flat_live(drawn):
    links, snapshot = drawn
    plain, flows = PlainLinks(links, snapshot, [0] * snapshot.satellites, 0), flows_of(snapshot)
    results = plain.play(flows, 1, choose=None)
    assert_same(links, snapshot, played_flat(snapshot, "flat-live"), plain, results)
    plain = PlainLinks(links, snapshot, [0] * snapshot.satellites, 0)
    shortest = dict(nx.all_pairs_dijkstra_path(plain.graph, weight="delay"))
    paths = [shortest[first].get(last, [first]) for first, last in flows]
    results = [(path, plain.admit(path)) for path in paths]
    assert_same(links, snapshot, played_flat(snapshot), plain, results)


def followed(links, labels, domains, ends, max_hops=9, **conditions):
    snapshot = hand_snapshot(links, [ends], **conditions)
    outcome = played(hand_maker(links, labels, 1, max_hops), snapshot, Given(domains))
    return satellite_paths(snapshot, outcome, links)[0]


@pytest.mark.parametrize(
    ("path", "cut"),
    [
        ([0, 1, 0, 2, -1], [0, 2]),
        ([0, 1, 2, 3, 1, 2, 4], [0, 1, 2, 4]),
        ([0, 1, 2, 1, 3, 2, 5], [0, 1, 3, 2, 5]),
    ],
)
def test_loops_are_cut_out_of_a_path_of_domains(path, cut):
    assert followed(list(nx.complete_graph(6).edges), range(6), path, (cut[0], cut[-1])) == cut


def test_a_path_of_one_domain_stays_in_it():
    assert followed(ring(4), [0, 0, 0, 1], [0, -1], (0, 2), delay_ms=[5, 1, 5, 1]) == [0, 1, 2]


def test_a_path_passes_its_domains_in_turn_though_another_is_shorter():
    labels = [0, 1, 1, 2, 2, 3]
    path = followed(ring(6), labels, [0, 1, 2, 3], (0, 5))
    assert [domain for domain, _ in groupby(path, labels.__getitem__)] == [0, 1, 2, 3]
    assert {tuple(sorted(arc)) for arc in pairwise(path)} < set(ring(6))


def test_the_search_widens_as_far_as_it_must_within_the_hop_budget():
    broken = {"links": ring(7), "labels": range(7), "ends": (0, 1), "down": [(0, 1)]}
    assert followed(domains=[0, 1], max_hops=6, **broken) == [0, 6, 5, 4, 3, 2, 1]
    assert followed(domains=[0, 1], max_hops=5, **broken) == [0]


def test_a_path_of_domains_that_stops_short_drops_its_flow():
    assert followed(ring(4), range(4), [0, 1, -1], (0, 2)) == [0]


def test_each_direction_has_its_own_capacity_and_a_lost_flow_holds_nothing():
    flows = [(1, 2)] * 3 + [(0, 2), (2, 1)]
    outcome = played_flat(hand_snapshot([(0, 1), (1, 2)], flows, 100 / 3))
    assert outcome.carried.tolist() == [True, True, True, False, True]
    assert outcome.loads_gbps == pytest.approx([0, 0, 100, 100 / 3])
    assert outcome.asked_gbps == pytest.approx([100 / 3, 0, 400 / 3, 100 / 3])


@pytest.mark.parametrize(
    ("widenings", "second", "reads"),
    [(0, [0, 1], 4), (1, [0, 1], 8), (2, [0, 5, 4, 3, 2, 1], 12), (3, [0, 5, 4, 3, 2, 1], 12)],
)
def test_a_full_link_widens_the_search_beyond_the_hop_budget(widenings, second, reads):
    snapshot = hand_snapshot(ring(6), [(0, 1)] * 2, flow_gbps=60)
    maker = hand_maker(ring(6), range(6), 1, max_hops=1, widenings=widenings)
    course = course_of(maker, snapshot, Given([0, 1], [0, 1]))
    [outcome] = course.samples
    assert satellite_paths(snapshot, outcome, ring(6)) == [[0, 1], second]
    assert outcome.carried.tolist() == [True, widenings >= 2]
    assert asked(course).widenings.tolist() == [0, min(widenings, 2)]
    assert asked(course).reads.tolist() == [4, reads]


def test_a_large_hop_budget_costs_no_memory():
    snapshot, peaks = hand_snapshot(ring(4), [(0, 2)] * 20_000, flow_gbps=1e-3), []
    for max_hops in (9, 9, 1_000):  # The first run may compile.
        tracemalloc.start()
        outcome = played(hand_maker(ring(4), range(4), 1, max_hops), snapshot, "summary-cost")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert outcome.carried.all()
    assert peaks[2] < 1.5 * peaks[1]
