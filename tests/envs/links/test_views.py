import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dtar
from dtar.envs.links.course import knowledge_figures
from dtar.envs.links.engine import Engine
from dtar.envs.links.live import hold
from dtar.envs.links.report import Report
from dtar.envs.links.summarising import Summariser
from dtar.errors import IllegalMove
from dtar.models.locations import PRETRAINED, SHIPPED
from dtar.routers.links.summary_cost import SummaryCost
from dtar.routers.registry import load_agent
from dtar.seeds import Stream
from tests.support.hand_links import (
    any_snapshot,
    course_of,
    hand_maker,
    hand_snapshot,
    on_blocks,
    played,
    ring,
    satellite_paths,
)
from tests.support.plain_links import PlainLinks
from tests.support.small_worlds import (
    SQUARE,
    hand_flows,
    hand_world,
    small_maker,
    small_network,
    unpadded,
)


class Watching(dtar.GraphRouter):
    """Keeps all that it is shown, and takes the cheapest summaries."""

    def __init__(self):
        self.graphs, self.batches = [], []

    def route(self, flows, rng):
        self.batches.append(flows)
        return super().route(flows, rng)

    def path(self, graph, flow):
        self.graphs.append(graph)
        if not nx.has_path(graph, flow.source, flow.destination):
            return None
        ends = flow.source, flow.destination
        return nx.dijkstra_path(graph, *ends, lambda a, b, edge: edge["summary_ms"][a])


def played_with_other_traffic(router, other_flows):
    """The domains chosen after each of two reports, and the first half's arcs.

    The other traffic arrives just after the first report, before any domain is chosen.
    """
    orbiting, chosen = on_blocks(small_network()), []
    snapshot = orbiting.snapshots.numbered(Stream.VALIDATION, "normal", 0)
    maker = hand_maker(orbiting.snapshots.links, orbiting.graph.labels)
    adapted, rng = maker.lineup({"any": router}).routers["any"], np.random.default_rng(0)
    engine = Engine(maker.links, snapshot, adapted.knows, reports=2)
    while not engine.is_over:
        view, flows = engine.next_batch()
        if not chosen:
            live = engine._network._holdings.live
            for arc in snapshot.shortest.paths.of(np.arange(other_flows)).arcs:
                if live.loads[arc] + live.size <= live.capacities[arc]:
                    hold(live, arc)
        choice = adapted.choose(view, flows, rng)
        chosen.append(choice.domains.tolist())
        engine.place(choice)
    paths = engine.course().samples[0].paths
    return *chosen, paths.arcs[: paths.stop[len(snapshot.source) // 2 - 1]].tolist()


@pytest.mark.parametrize("router", ["summary-cost", Watching(), "marginal-cost"])
def test_load_alters_the_choice_of_domains_only_once_it_is_reported(router):
    quiet, busy = (played_with_other_traffic(router, flows) for flows in (0, 400))
    unreported, reported, second_step = (a == b for a, b in zip(quiet, busy, strict=True))
    assert unreported
    assert not reported
    assert not second_step


@pytest.mark.parametrize("name", ["summary-cost", "marginal-cost", "least-loaded", "dtar"])
def test_a_corridor_does_not_depend_on_the_later_flows_of_its_batch(name):
    maker = small_maker("routers.summary-cost.temperature_ms=0", "agent.choice=best")
    router = (
        load_agent(SHIPPED[PRETRAINED], maker.links, maker.links.config) if name == "dtar" else name
    )
    router, rng = maker.lineup({name: router}).routers[name], np.random.default_rng(0)
    snapshot = maker.links.snapshots.numbered(Stream.VALIDATION, "surge", 0)
    engine = Engine(maker.links, snapshot, router.knows, reports=2)
    engine.place(router.choose(*engine.next_batch(), rng))
    view, flows = engine.next_batch()
    whole, first = (router.choose(view, part, rng) for part in (flows, flows.of(np.arange(40))))
    assert len(whole.bounds) > 100
    assert first.bounds.tolist() == whole.bounds[:41].tolist()
    assert first.domains.tolist() == whole.domains[: whole.bounds[40]].tolist()


@pytest.mark.parametrize(
    ("router", "records", "reads"),
    [
        ("flat", 0, 0),
        ("flat-reported", 10, 0),
        ("flat-live", 0, 10),
        # Three domains, and the two ways over each of two edges. 0 and 1 have three working arcs.
        ("summary-cost", 7, 3 + 4),
        ("dijkstra", 7, 3 + 4),
    ],
)
def test_the_price_of_knowledge_on_a_broken_ring(router, records, reads):
    snapshot = hand_snapshot(ring(6), [(0, 3)], down=[(0, 5)])
    course = course_of(hand_maker(ring(6), [0, 0, 1, 1, 2, 2]), snapshot, router)
    expected = {"live_reads": reads, "report_records": records, "widenings_per_flow": 0}
    assert knowledge_figures(course) == expected


@given(any_snapshot(), st.integers(0, 10_000), st.integers(2, 5), st.integers(1, 3))
def test_a_router_is_shown_the_plain_simulators_summaries(drawn, seed, domains, reports):
    (links, snapshot), rng, router = drawn, np.random.default_rng(seed), Watching()
    labels = rng.permutation(snapshot.satellites) % domains
    outcome = played(hand_maker(links, labels, reports), snapshot, router)
    plain, expected, count = PlainLinks(links, snapshot, labels, 9), [], len(snapshot.source)
    for flow, path in enumerate(satellite_paths(snapshot, outcome, links)):
        if flow in [count * number // reports for number in range(reports)]:
            report = plain.report()
        first, last = snapshot.source[flow], snapshot.destination[flow]
        if labels[first] != labels[last]:
            expected.append(nx.get_edge_attributes(plain.summaries(report, first, last), "weight"))
        plain.admit(path)
    rows = [row for flows in router.batches for row in flows.summary_ms]
    for costs_ms, graph, row in zip(expected, router.graphs, rows, strict=True):
        arcs = graph.to_directed().edges(data="summary_ms")
        assert {(a, b): cost[a] for a, b, cost in arcs} == pytest.approx(costs_ms, abs=1e-3)
        edges = router.batches[0].world.graph.edges.tolist()
        both_ways = [[costs_ms.get(arc, np.inf) for arc in ((a, b), (b, a))] for a, b in edges]
        assert row == pytest.approx(np.array(both_ways), abs=1e-3)


def test_the_summaries_of_a_line_worked_by_hand():
    links, router = [(0, 1), (1, 2), (2, 3), (3, 4)], Watching()
    snapshot = hand_snapshot(links, [(0, 4)], delay_ms=[2, 10, 4, 20])
    played(hand_maker(links, [0, 0, 1, 1, 2]), snapshot, router)
    # Satellite 0 is 12 and 16 ms from the middle domain, and its neighbour 10 and 14.
    assert router.batches[0].summary_ms.tolist() == [[[14, 13], [22, 22]]]
    assert router.graphs[0].edges[0, 1]["summary_ms"] == {0: 14, 1: 13}


def test_at_domain_level_a_summary_rises_with_the_load_and_bars_a_failed_edge():
    [costs_ms] = hand_flows(hand_world(SQUARE), [(0, 2)], [1, 2, 3, 4], down=[(0, 3)]).summary_ms
    assert costs_ms[:, 0].tolist() == costs_ms[:, 1].tolist()
    assert 0 < costs_ms[0, 0] < costs_ms[2, 0] < costs_ms[3, 0] < costs_ms[1, 0] == np.inf


def test_a_domain_router_is_shown_the_reported_loads_in_flows():
    links, router = [(0, 1), (1, 2)], Watching()
    snapshot = hand_snapshot(links, [(0, 1), (1, 0), (0, 2)] * 2)
    played(hand_maker(links, range(3)), snapshot, router)
    assert [flows.loads.tolist() for flows in router.batches] == [[[0, 0]] * 3, [[3, 1]] * 3]


def test_with_nothing_unreported_summary_cost_takes_the_cheapest_summaries():
    world = on_blocks(small_network())
    snapshot = world.snapshots.numbered(Stream.VALIDATION, "normal", 0)
    idle = Report(*np.zeros((2, len(snapshot.conditions.capacities_gbps))), 0.0, snapshot.totals)
    summariser = Summariser(snapshot.conditions, world.graph, max_hops=5)
    summaries = summariser.summarise(idle).summaries(
        snapshot.source[:80], snapshot.destination[:80]
    )
    summaries = summaries.of(np.flatnonzero(summaries.source != summaries.destination))
    paths = SummaryCost(world.config.routers.summary_cost).route_on(
        summaries, np.random.default_rng(0)
    )
    arcs = [arc for a, b in world.graph.edges.tolist() for arc in ((a, b), (b, a))]
    for path, costs_ms, end in zip(paths, summaries.costs_ms(), summaries.destination, strict=True):
        graph = nx.DiGraph()
        graph.add_weighted_edges_from((*arc, ms) for arc, ms in zip(arcs, costs_ms, strict=True))
        least_ms = nx.dijkstra_path_length(graph, path[0], end)
        assert unpadded(path)[-1] == end
        assert nx.path_weight(graph, unpadded(path), "weight") == pytest.approx(least_ms, abs=1e-3)


class Fixed(dtar.GraphRouter):
    def __init__(self, domains):
        self.domains = domains

    def path(self, graph, flow):
        return self.domains


@pytest.mark.parametrize(("max_hops", "taken"), [(4, [0, 4, 3, 2, 1]), (3, [0])])
def test_a_users_path_is_followed_if_it_is_within_the_hop_budget(max_hops, taken):
    snapshot, maker = hand_snapshot(ring(5), [(0, 1)]), hand_maker(ring(5), range(5), 1, max_hops)
    outcome = played(maker, snapshot, Fixed([0, 4, 3, 2, 1]))
    assert satellite_paths(snapshot, outcome, ring(5)) == [taken]


def test_a_users_illegal_move_is_refused_by_the_routers_name():
    snapshot, maker = hand_snapshot(ring(5), [(0, 2)]), hand_maker(ring(5), range(5))
    with pytest.raises(IllegalMove, match="'mine' moved from domain 0 to domain 2"):
        played(maker, snapshot, Fixed([0, 2]))
