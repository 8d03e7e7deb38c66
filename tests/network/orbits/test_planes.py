import numpy as np
import pytest

from dtar.network.orbits.planes import STRAY, doubts, find_planes, pattern_of


def scattered(centres, size, scatter_deg):
    noise = np.random.default_rng(0).uniform(-scatter_deg, scatter_deg, len(centres) * size)
    return (np.repeat(centres, size) + noise) % 360


@pytest.mark.parametrize(
    ("centres", "size", "scatter_deg"),
    [
        (np.arange(72) * 5, 20, 0.9),
        (np.arange(360), 10, 0.05),
        (np.arange(8) * 45, 6, 3),
        (np.arange(60) * 6, 1, 0),
        ([0, 5, 10, 90, 95, 180, 185, 270], 20, 0.3),
        ([0, 180], 20, 0.1),
        ([0], 30, 0.5),
        *(
            ((np.arange(12)[:, None] * 30 + [0, apart]).ravel(), 20, apart / 6)
            for apart in (1.5, 2, 2.6, 4, 7)
        ),
        ((np.arange(8)[:, None] * 45 + [0, 2, 4]).ravel(), 20, 0.3),
        ([0, 30, 32.6, 60, 90, 120, 150], 20, 0.4),
    ],
)
def test_planes_are_found_whatever_their_spacing(centres, size, scatter_deg):
    plane, nodes = find_planes(scattered(centres, size, scatter_deg), 53)
    assert len(nodes) == len(centres)
    assert np.bincount(plane).tolist() == [size] * len(centres)
    assert not np.ptp(plane.reshape(-1, size), axis=1).any()


def test_a_trail_of_drifters_does_not_join_two_planes():
    nodes = np.append(scattered(np.arange(72) * 5, 20, 0.2), [11, 12, 13, 14])
    assert len(find_planes(nodes, 53)[1]) == 72


def test_a_lone_satellite_is_a_plane_only_where_the_pattern_has_one():
    nodes = np.append(scattered([0, 30, 90, 120, 150], 11, 0.1), [60, 105])
    plane, centres = find_planes(nodes, 86)
    assert len(centres) == 6
    assert plane[-2:].tolist() == [2, STRAY]


def test_a_stars_planes_are_counted_from_its_seam():
    _, centres = find_planes(scattered([0, 30, 60, 90, 300, 330], 11, 0), 86)
    assert centres.tolist() == [300, 330, 0, 30, 60, 90]


@pytest.mark.parametrize(
    ("centres", "pattern"),
    [
        ([0, 31, 62, 93, 124, 155], "star"),
        ([0, 90], "star"),
        ([0, 120, 240], "delta"),
        ([0, 180], "delta"),
        ([0, 30, 60, 90, 180, 210, 240, 270, 300, 330], "delta"),
    ],
)
def test_only_half_a_circle_of_nodes_is_a_star(centres, pattern):
    assert pattern_of(np.array(centres, dtype=float)) == pattern


def test_a_thin_plane_is_found_beside_its_full_partner():
    full = scattered([0, 2.6, 30, 32.6, 60, 62.6, 90], 50, 0.4)
    plane, _ = find_planes(np.append(full, scattered([92.6], 8, 0.4)), 53)
    assert np.bincount(plane).tolist() == [50] * 7 + [8]


@pytest.mark.parametrize("drifter_deg", [165, 180, 182, 210, 270, 330])
def test_a_drifter_in_the_seam_is_no_plane_even_in_step_with_the_others(drifter_deg):
    plane, centres = find_planes(np.append(scattered(np.arange(6) * 30, 11, 0), drifter_deg), 86)
    assert (len(centres), plane[-1]) == (6, STRAY)


@pytest.mark.parametrize(
    ("nodes", "doubt"),
    [
        (scattered(np.arange(12) * 30, 20, 0.4), None),
        (scattered([0, 1, 90, 91, 180, 270], 20, 0), "2 of 4 hold groups up to 1.0° apart"),
        (np.append(scattered([0, 30, 90, 120, 150], 11, 0), 60), "1 of 6 hold only a few"),
        (np.random.default_rng(0).uniform(0, 360, 3000), "have no clear gap"),
    ],
)
def test_a_grouping_that_is_in_doubt_is_told(nodes, doubt):
    plane, centres = find_planes(nodes, 53)
    found = doubts(nodes, plane, centres, 53)
    assert any(doubt in clause for clause in found) if doubt else found == []
