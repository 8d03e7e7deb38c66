from datetime import timedelta

import networkx as nx
import numpy as np
import pytest

from dtar.config.sections.constellation import ConstellationConfig
from dtar.network.earth import great_circle_km, ground_km, in_line_of_sight, to_earth_fixed, zenith
from dtar.network.orbits.walker import EPOCH, walker

EARTH_KM, MU = 6378.135, 398_600.8


def build(**keys):
    return walker(ConstellationConfig(**keys))


def nodes_and_phases_deg(constellation):
    """The ascending node and the angle past it of each satellite, from its motion alone."""
    position = constellation.inertial_km(0)
    normal = np.cross(position, constellation.inertial_km(1))
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    node = np.cross([0, 0, 1], normal)
    phase = np.arctan2((np.cross(node, position) * normal).sum(1), (node * position).sum(1))
    return np.degrees([np.arctan2(node[:, 1], node[:, 0]), phase, np.arccos(normal[:, 2])])


def apart_deg(a, b):
    return np.abs((a - b + 180) % 360 - 180)


def test_the_default_is_the_papers_constellation_with_four_links_each():
    constellation = build()
    assert constellation.plane_sizes.tolist() == [24] * 12
    assert np.bincount(constellation.links.ravel()).tolist() == [4] * 288
    heights = np.linalg.norm(constellation.positions_km(1234), axis=1) - EARTH_KM
    assert heights == pytest.approx(1450)
    assert nodes_and_phases_deg(constellation)[2] == pytest.approx(89)


@pytest.mark.parametrize(("pattern", "spread"), [("delta", 360), ("star", 180)])
def test_planes_and_slots_are_spaced_as_walker_defines(pattern, spread):
    constellation = build(planes=5, per_plane=7, phasing=3, pattern=pattern)
    node, phase, _ = nodes_and_phases_deg(constellation)
    plane, slot = constellation.plane, constellation.slot
    assert apart_deg(node, spread * plane / 5).max() < 1e-6
    assert apart_deg(phase, 360 * slot / 7 + 360 * 3 * plane / 35).max() < 1e-6


def test_an_orbit_takes_keplers_period():
    orbits = build(altitude_km=550)
    period = 2 * np.pi * ((EARTH_KM + 550) ** 3 / MU) ** 0.5
    np.testing.assert_allclose(orbits.inertial_km(period / 2), -orbits.inertial_km(0), atol=1e-6)


@pytest.mark.parametrize("pattern", ["delta", "star"])
@pytest.mark.parametrize("phasing", range(7))
def test_links_join_neighbours_in_a_plane_and_the_nearest_in_phase_beside_it(pattern, phasing):
    constellation = build(planes=5, per_plane=7, phasing=phasing, pattern=pattern)
    phase, plane = nodes_and_phases_deg(constellation)[1], constellation.plane
    graph = nx.Graph(constellation.links.tolist())
    for satellite in range(35):
        by_phase = np.argsort(apart_deg(phase, phase[satellite]))
        own = plane[satellite]
        beside = [(own + side) % 5 if pattern == "delta" else own + side for side in (-1, 1)]
        expected = [*by_phase[plane[by_phase] == own][1:3]]
        expected += [by_phase[plane[by_phase] == other][0] for other in beside if 0 <= other < 5]
        assert sorted(graph[satellite]) == sorted(expected)


@pytest.mark.parametrize(
    ("planes", "per_plane", "links"), [(1, 2, 1), (1, 5, 5), (2, 1, 1), (2, 2, 4), (2, 5, 15)]
)
def test_a_tiny_constellation_is_connected_and_has_no_link_twice(planes, per_plane, links):
    constellation = build(planes=planes, per_plane=per_plane)
    graph = nx.Graph(constellation.links.tolist())
    assert len(constellation.links) == len(graph.edges) == links
    assert len(graph) == planes * per_plane and nx.is_connected(graph)


def test_the_earth_turns_east_by_sidereal_time():
    def longitude_deg(epoch, seconds):
        x, y, _ = to_earth_fixed(np.array([1.0, 0, 0]), epoch, seconds)
        return np.degrees(np.arctan2(y, x))

    # Greenwich mean sidereal time at noon on 1 January 2000 is 280.46062°.
    assert apart_deg(longitude_deg(EPOCH + timedelta(hours=12), 0), -280.46062) < 1e-4
    assert apart_deg(longitude_deg(EPOCH, 86_164.09 / 4), longitude_deg(EPOCH, 0) - 90) < 1e-4


def test_places_lie_on_the_wgs72_ellipsoid_under_their_zenith():
    up = zenith(np.array([0, 90, 45, -30]), np.array([90, 0, 10, -120]))
    axes = np.array([EARTH_KM, EARTH_KM, 6356.7505])
    points = ground_km(up)
    assert ((points / axes) ** 2).sum(1) == pytest.approx(1)
    np.testing.assert_allclose(np.cross(points / axes**2 * EARTH_KM, up), 0, atol=1e-7)
    np.testing.assert_allclose(points[0], [0, EARTH_KM, 0], atol=1e-6)
    assert great_circle_km(up)[1] == pytest.approx(EARTH_KM * np.radians([90, 0, 45, 120]))


@pytest.mark.parametrize(("lowest_km", "clear"), [(-100, False), (70, False), (90, True)])
def test_a_link_must_clear_the_atmosphere(lowest_km, clear):
    ends = np.array([[EARTH_KM + lowest_km, side, 0] for side in (-3000, 3000)])
    assert in_line_of_sight(*ends) == clear
