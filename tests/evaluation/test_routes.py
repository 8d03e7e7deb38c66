from itertools import product

import numpy as np
import pytest

from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.errors import InputError
from dtar.evaluation.routes import RouteFinder
from dtar.network.build import build_network
from dtar.network.earth import ground_km, zenith
from dtar.network.traffic.places import Place
from dtar.routers.domains.forecast_cost import ForecastCost
from dtar.routers.domains.heuristics import Dijkstra
from dtar.routers.lineup import RouterMaker
from tests.support.hand_links import on_blocks, route_of
from tests.support.orbit_files import sample_file, write_kuiper_tles
from tests.support.small_worlds import small_links, small_network

MANILA, DALIAN = Place("Manila", 14.6042, 120.9822), Place("Dalian", 38.913811, 121.602322)
LIMA = Place("Lima", -12.05, -77.04)
# Seconds to milliseconds, from the Kuiper test of Hypatia (github.com/snkas/hypatia, MIT).
HYPATIA_ROUND_TRIPS = {0: 29.4231, 10: 29.1539, 16: 29.0095, 18: 25.3465, 26: 25.2456}
HYPATIA_CHANGES_S = [18.0, 27.6, 74.3, 125.9, 128.7]


def finder_on(links, name, router=None):
    return RouteFinder(links, name, RouterMaker(links).lineup({name: router or name}).routers[name])


def flat_on_kuiper(elements):
    overrides = [f"constellation.elements={elements}", "ground.max_range_km=1260"]
    return finder_on(
        link_world(Snapshots(build_network(load_config(None, overrides))), np.zeros(1156)), "flat"
    )


def worst_error(elements, round_trips_ms):
    finder = flat_on_kuiper(elements)
    return max(
        abs(2 * route_of(finder, MANILA, DALIAN, at).delay_ms / expected - 1)
        for at, expected in round_trips_ms.items()
    )


def test_flat_gives_hypatias_round_trips(tmp_path):
    assert worst_error(write_kuiper_tles(tmp_path / "kuiper.txt"), HYPATIA_ROUND_TRIPS) < 0.005


@pytest.mark.slow
def test_flat_gives_every_round_trip_in_hypatias_file():
    nanoseconds = np.loadtxt(sample_file("hypatia/kuiper_rtt_manila_dalian.txt"), delimiter=",")
    round_trips_ms = dict(nanoseconds / [1e9, 1e6])
    assert worst_error(sample_file("hypatia/kuiper_630_tles.txt"), round_trips_ms) < 0.005


def test_the_path_changes_at_hypatias_times():
    finder = flat_on_kuiper(sample_file("hypatia/kuiper_630_tles.txt"))

    found = [
        at
        for second in finder.follow(MANILA, DALIAN, range(200)).changes
        for at in finder.follow(MANILA, DALIAN, np.linspace(second - 1, second, 11)).changes
    ]

    assert found == pytest.approx(HYPATIA_CHANGES_S, abs=0.2 + 1e-9)


def finders(*overrides):
    links = small_links(*overrides)
    return finder_on(links, "flat"), finder_on(links, "dijkstra", Dijkstra())


@pytest.mark.parametrize("at", [-500.0, 0.0, 777.0, 200_000.0])
def test_a_delay_is_the_length_of_the_path_with_its_ground_legs(at):
    positions = small_network().constellation.positions_km(at)
    start, end = ground_km(zenith(*np.array([MANILA[1:], LIMA[1:]]).T))
    flat, routed = (route_of(finder, MANILA, LIMA, at) for finder in finders())
    for route in (flat, routed):
        length_km = np.linalg.norm(
            np.diff([start, *positions[route.satellites], end], axis=0), axis=1
        )
        assert route.delay_ms == pytest.approx(length_km.sum() / 299.792458)
    assert flat.delay_ms <= routed.delay_ms
    assert [routed.satellites[0], routed.satellites[-1]] == [
        flat.satellites[0],
        flat.satellites[-1],
    ]


def test_two_places_under_one_satellite_need_no_link():
    for finder in finders():
        route = route_of(finder, MANILA, MANILA._replace(latitude_deg=14.7), 0.0)
        assert route.reachable and len(route.satellites) == len(route.domains) == 1


def test_a_route_that_does_not_exist_says_why():
    for finder in finders("constellation.inclination_deg=10"):
        route = route_of(finder, MANILA, Place("Pole", 90, 0), 0.0)
        assert (route.reachable, route.satellites, route.delay_ms) == (False, [], None)
        assert "Pole sees no satellite" in route.reason
    flat, routed = finders("routing.max_hops=1", "partition.domains=48")
    assert route_of(flat, MANILA, LIMA, 0.0).reachable
    assert "routing.max_hops is 1" in route_of(routed, MANILA, LIMA, 0.0).reason


@pytest.mark.parametrize("at", [float("nan"), float("inf"), -1e30])
def test_a_time_that_is_no_time_is_refused(at):
    with pytest.raises(InputError, match="The time is"):
        route_of(finders()[0], MANILA, LIMA, at)


def test_a_route_meets_an_idle_network_though_the_runs_loads_are_late():
    links = small_links("routing.telemetry_delay=5")
    forecasting, shortest = (
        finder_on(links, "any", router) for router in (ForecastCost(), Dijkstra())
    )
    for at in range(0, 18_000, 600):
        assert route_of(forecasting, MANILA, LIMA, at) == route_of(shortest, MANILA, LIMA, at)


LONDON, SYDNEY = Place("London", 51.507, -0.128), Place("Sydney", -33.868, 151.209)
NEAR_PAIRS = [
    (LONDON, Place("Paris", 48.857, 2.352)),
    (Place("New York", 40.713, -74.006), Place("Chicago", 41.878, -87.63)),
    (Place("Tokyo", 35.68, 139.69), Place("Seoul", 37.567, 126.978)),
    # One satellite serves both cities of each pair above. The next pair needs links.
    (LONDON, Place("New York", 40.713, -74.006)),
]


def test_no_route_passes_through_the_earth():
    sparse = "planes=6", "per_plane=6", "altitude_km=550", "inclination_deg=53"
    links = on_blocks(build_network(load_config(None, [f"constellation.{key}" for key in sparse])))
    reasons = set()
    for at in range(0, 86_400, 900):
        for router in ("flat", "summary-cost"):
            route = route_of(finder_on(links, "any", router), LONDON, SYDNEY, at)
            assert not route.reachable
            reasons.add(route.reason)
    assert any("of the 72 links are out of sight" in reason for reason in reasons)


def test_between_near_cities_summary_cost_stays_near_flats_delay():
    links = on_blocks(build_network(load_config(None, [])))
    finders = finder_on(links, "flat"), finder_on(links, "summary-cost")
    crossed = 0
    for places, at in product(NEAR_PAIRS, range(0, 86_400, 2_700)):
        flat, routed = (route_of(finder, *places, at) for finder in finders)
        assert flat.delay_ms - 1e-9 <= routed.delay_ms <= 1.5 * flat.delay_ms
        crossed += len(routed.domains) > 1
    assert crossed
