from itertools import product

import networkx as nx
import numpy as np
import pytest

from dtar.config.loading import load_config
from dtar.config.sections.constellation import WalkerShell
from dtar.errors import InputError
from dtar.network.build import build_network
from dtar.network.earth import in_line_of_sight
from dtar.network.orbits.elements import constellation_from_file
from dtar.network.orbits.three_terminals import rejoined
from dtar.network.orbits.walker import walker
from tests.support.orbit_files import CASES, sample_file, tle_text, walker_orbits


def built(*overrides):
    return build_network(load_config(None, ["constellation.terminals=3", *overrides])).constellation


def degrees(constellation):
    return np.bincount(constellation.links.ravel(), minlength=constellation.satellites)


def check_three(constellation):
    assert 1 <= degrees(constellation).min() <= degrees(constellation).max() <= 3
    assert nx.is_connected(nx.Graph(constellation.links.tolist()))


def test_the_satellites_of_a_plane_link_east_and_west_in_turn():
    made = built()
    graph = nx.Graph(made.links.tolist())
    assert len(made.links) == 432
    for plane, ring in enumerate(np.arange(288).reshape(12, 24).tolist()):
        steps = [sorted((made.plane[list(graph[one])] - plane) % 12) for one in ring]
        east, west = [0, 0, 1], [0, 0, 11]
        assert steps in ([east, west] * 12, [west, east] * 12)


@pytest.mark.parametrize("pattern", ["delta", "star"])
def test_a_walker_shell_of_any_shape_is_connected(pattern):
    for planes, per_plane, phasing in product(range(1, 8), range(2, 8), range(4)):
        keys = {"planes": planes, "per_plane": per_plane, "phasing": phasing}
        made = walker(WalkerShell(pattern=pattern, **keys), 3)
        check_three(made)
        assert pattern == "delta" or np.diff(made.plane[made.links]).max() <= 1


def test_each_shell_of_a_fleet_has_three():
    fleet = built("constellation.shells=[{planes: 6, per_plane: 8}, {planes: 5, per_plane: 10}]")
    assert degrees(fleet).tolist() == [3] * 98


def test_a_stated_grid_gets_the_links_of_the_three_laser_design():
    made = built(f"constellation.elements={CASES / 'three-lasers.tle'}")
    listed = np.loadtxt(CASES / "three-lasers.isls.txt", dtype=int)
    assert made.links.tolist() == sorted(np.sort(listed).tolist())


def test_planes_that_were_found_have_three_links_to_a_satellite(saved):
    made = constellation_from_file(saved(tle_text(walker_orbits(12, 12))), None, terminals=3)
    assert degrees(made).tolist() == [3] * 144
    assert np.equal(*made.plane[made.links.T]).sum() == 144
    check_three(made)


@pytest.mark.parametrize("name", ["iridium-next.tle", "oneweb.tle", "kuiper-2026-04.tle", None])
def test_uneven_shells_keep_their_satellites_and_use_most_terminals(name):
    path = sample_file(f"elements/{name}") if name else CASES / "one-per-plane.tle"
    made = constellation_from_file(path, None, terminals=3)
    check_three(made)
    assert made.names == constellation_from_file(path, None).names
    assert degrees(made).mean() > 2.7
    assert in_line_of_sight(*made.positions_km(0)[made.links.T]).all()


def test_parts_with_no_free_terminal_are_joined_by_opening_a_loop_of_each():
    parts = np.array(list(nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4)).edges))
    links = rejoined(parts, np.vstack([parts, [[3, 4]]])).tolist()
    assert links == sorted([*(p for p in parts.tolist() if p not in ([0, 3], [4, 7])), [3, 4]])


@pytest.mark.parametrize("terminals", [2, 5])
def test_other_numbers_of_terminals_are_refused(terminals):
    with pytest.raises(InputError, match=r"constellation\.terminals"):
        built(f"constellation.terminals={terminals}")
