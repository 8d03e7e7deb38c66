from itertools import islice

import networkx as nx
import numpy as np
import pytest

import dtar
from dtar.seeds import Stream
from tests.support.hand_links import (
    course_of,
    hand_maker,
    hand_snapshot,
    played,
    played_flat,
    ring,
    satellite_paths,
)
from tests.support.small_worlds import small_maker


class Shortest(dtar.SatelliteRouter):
    def __init__(self, knows="delays", count=1):
        self.knows, self.count, self.arcs, self.flows = knows, count, [], []

    def paths(self, graph, flow):
        [first], [last] = flow.sources, flow.destinations
        self.arcs.append(dict(graph.edges[0, 1]))
        self.flows.append(flow)
        return list(islice(nx.shortest_simple_paths(graph, first, last, "delay_ms"), self.count))


class Answering(dtar.SatelliteRouter):
    def __init__(self, answer):
        self.answer = answer

    def paths(self, graph, flow):
        return self.answer


@pytest.mark.parametrize(
    ("knows", "loads", "reads", "records"),
    [
        ("delays", [None] * 4, 0, 0),
        ("reports", [0, 0, 20, 20], 0, 8),
        ("live", [0, 10, 20, 30], 8, 0),
    ],
)
def test_it_is_told_what_it_declares_and_pays_for_that(knows, loads, reads, records):
    router = Shortest(knows)
    snapshot = hand_snapshot(ring(4), [(0, 1)] * 4, delay_ms=3)
    course = course_of(hand_maker(ring(4), [0] * 4), snapshot, router)
    assert [arc.pop("load_gbps", None) for arc in router.arcs] == loads
    assert router.arcs == [{"delay_ms": 3, "capacity_gbps": 100}] * 4
    assert (course.placements.reads.tolist(), course.report_records) == ([reads] * 4, records)


def test_of_several_paths_the_cheapest_with_room_is_taken_and_each_arc_is_read_once():
    links = [*ring(4), (3, 4)]
    snapshot = hand_snapshot(links, [(4, 0)] + [(3, 0)] * 2, flow_gbps=60)
    course = course_of(hand_maker(links, [0] * 5), snapshot, Shortest(count=2))
    [outcome] = course.samples
    assert satellite_paths(snapshot, outcome, links) == [[4, 3, 0], [3, 2, 1, 0], [3, 0]]
    assert outcome.carried.tolist() == [True, True, False]
    assert course.placements.reads.tolist() == [5, 4, 4]


def test_a_shortest_path_carries_what_flat_does_and_sees_the_ground_as_it_is_on_arrival():
    maker, router = small_maker("links.flows=200", "traffic.offered_gbps=3000"), Shortest()
    snapshot = maker.links.snapshots.numbered(Stream.VALIDATION, "normal", 0)
    mine, flat = (played(maker, snapshot, one) for one in (router, "flat"))
    assert mine.carried.sum() == pytest.approx(flat.carried.sum(), rel=0.02)
    assert 0 < flat.carried.mean() < 1
    first, last = snapshot.conditions.geometry.legs.satellite[snapshot.granted].T
    first, last = (np.where(snapshot.granted[:, 0] < 0, -1, end) for end in (first, last))
    share = snapshot.flow_gbps / maker.links.config.ground.capacity_gbps
    for flow, row in zip(router.flows, np.flatnonzero(first != last), strict=True):
        assert flow.source_use == pytest.approx(
            {first[row]: share * sum(first[:row] == first[row])}
        )
        assert flow.destination_use == pytest.approx(
            {last[row]: share * sum(last[:row] == last[row])}
        )
        assert 1 < flow.sources[first[row]] < 30 and flow.size_gbps == snapshot.flow_gbps


def test_no_path_drops_the_flow():
    outcome = played_flat(hand_snapshot(ring(4), [(0, 2)]), Answering([]))
    assert outcome.carried.tolist() == [False] and not outcome.loads_gbps.any()


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ([[0, 2]], "moved from satellite 0 to 2 in hop 1, but they share no link"),
        ([[0, 1, 2], [0, 1, 99]], "moved from satellite 1 to 99 in hop 2, but they share no link"),
        ([[0, 4, -1]], "moved from satellite 4 to -1 in hop 2, but they share no link"),
        ([[0, 4, 3, 2]], "moved from satellite 4 to 3 in hop 2, but that link is down"),
        ([[0, 1, 0, 1, 2]], "moved from satellite 1 to 0 in hop 2, where it had been before"),
        ([[1, 2]], "began at satellite 1"),
        ([[0, 1]], "ended at satellite 1"),
        ([[]], "returned an empty path"),
        ([0, 1, 2], r"returned \[0, 1, 2\], but it must return a list of paths"),
        ([[0, 1.0, 2]], "returned .* but it must return a list of paths"),
        (None, "returned None"),
    ],
)
def test_an_illegal_path_is_refused_by_router_and_hop(answer, fault):
    with pytest.raises(dtar.InputError, match=f"Router 'mine' {fault}.*from satellite 0 to 2"):
        played_flat(hand_snapshot(ring(5), [(0, 2)], down=[(3, 4)]), Answering(answer))


def test_an_unknown_kind_of_knowledge_is_refused():
    with pytest.raises(dtar.InputError, match="'mine' has knows = 'all', but that must be one of"):
        played_flat(hand_snapshot(ring(4), [(0, 2)]), Shortest("all"))
