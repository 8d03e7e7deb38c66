import numpy as np
import pytest

from benchmarks.links import carry_with_networkx, priced_graph
from benchmarks.plain_window import PlainWindow
from dtar.envs.links.outcome import Fate
from dtar.seeds import Stream
from tests.support.commands import SMALL_WINDOWS
from tests.support.hand_links import course_of, hand_snapshot, on_blocks, played_flat
from tests.support.small_worlds import small_maker, small_network


def test_the_peer_does_the_same_work_as_flat_live():
    world, rng = on_blocks(small_network()), np.random.default_rng(0)
    links = list(map(tuple, world.snapshots.links.tolist()))
    flows = [rng.choice(48, 2, replace=False) for _ in range(300)]
    snapshot = hand_snapshot(links, flows, 23, rng.uniform(1, 30, len(links)))
    graph, outcome = priced_graph(world, snapshot), played_flat(snapshot, "flat-live")
    assert carry_with_networkx(graph, snapshot) == outcome.carried.sum() < 300
    loads = [23 * graph.edges[arc]["flows"] for link in links for arc in (link, link[::-1])]
    assert loads == outcome.loads_gbps.tolist()


@pytest.mark.parametrize("scenario", ["normal", "fault"])
def test_the_window_on_networkx_serves_the_same_flows_as_flat_live(scenario):
    maker = small_maker(*SMALL_WINDOWS, "ground.gateway_gbps=20", "ground.capacity_gbps=30")
    window = maker.links.snapshots.numbered(Stream.VALIDATION, scenario, 0)
    course = course_of(maker, window, "flat-live")
    served = course.placements.fate == Fate.SERVED
    assert PlainWindow(window).play() == served.tolist()
    assert course.is_handover.any() and not served.all()
