import math
from dataclasses import replace
from datetime import UTC, datetime
from itertools import permutations

import numpy as np
import pytest

from dtar.config.sections.traffic import TrafficConfig
from dtar.network.earth import zenith
from dtar.network.inspection import inspect_network
from dtar.network.traffic.cells import MAX_GRAVITY_PLACES, cells_of
from dtar.network.traffic.cities import Cities, Demand, world_cities
from dtar.network.traffic.coverage import UNCOVERED, serving_satellites
from dtar.network.traffic.demand import GravityModel
from tests.support.commands import FLEET
from tests.support.small_worlds import small_network

# Two neighbours that share a satellite, two far places, and a pole that no satellite passes.
CITIES = Cities(
    names=("East", "Next door", "West", "South", "Pole"),
    latitude_deg=np.array([10, 10.01, 20, -15, 90]),
    longitude_deg=np.array([100, 100, -70, 25, 0]),
    population=np.array([5.0, 2, 3, 7, 1]),
)
LOW_ORBITS = "constellation.inclination_deg=30"


def gravity(a, b, utc_hour):
    def weight(city):
        hour = utc_hour + CITIES.longitude_deg[city] / 15
        return CITIES.population[city] * (0.6 + 0.4 * math.cos(math.tau * (hour - 20) / 24))

    (north_a, north_b), (east_a, east_b) = np.radians(
        [CITIES.latitude_deg[[a, b]], CITIES.longitude_deg[[a, b]]]
    )
    haversine = math.sin((north_a - north_b) / 2) ** 2
    haversine += math.cos(north_a) * math.cos(north_b) * math.sin((east_a - east_b) / 2) ** 2
    return weight(a) * weight(b) * math.exp(-2 * 6378.135 * math.asin(haversine**0.5) / 4000)


@pytest.mark.parametrize("motion", ["orbiting", "frozen"])
def test_traffic_is_the_gravity_formula_sent_through_the_serving_satellites(motion):
    network = replace(small_network(LOW_ORBITS, f"traffic.motion={motion}"), cities=CITIES)
    up, local, uncovered = zenith(CITIES.latitude_deg, CITIES.longitude_deg), 0, 0
    assert len(network.traffic.matrices) == 30
    for step, matrix in enumerate(network.traffic.matrices):
        positions = network.constellation.positions_km(600 * step if motion == "orbiting" else 0)
        serving = serving_satellites(up, positions, network.config.ground)
        expected = np.zeros((48, 48))
        for a, b in permutations(range(5), 2):
            if UNCOVERED in serving[[a, b]]:
                uncovered += gravity(a, b, step / 6)
            elif serving[a] == serving[b]:
                local += gravity(a, b, step / 6)
            else:
                expected[serving[a], serving[b]] += gravity(a, b, step / 6)
        np.testing.assert_allclose(matrix.toarray(), expected, rtol=1e-6)
    assert network.traffic.local_volume == pytest.approx(local) and local > 0
    assert network.traffic.uncovered_volume == pytest.approx(uncovered) and uncovered > 0


def test_the_local_hour_counts_from_the_time_of_the_epoch():
    model = GravityModel(CITIES, TrafficConfig(), datetime(2024, 5, 1, 7, 30, tzinfo=UTC), 900)
    demand = model.between(np.arange(5), 5, step=2).toarray()
    assert demand[0, 2] == pytest.approx(gravity(0, 2, utc_hour=8))


def test_given_demand_is_carried_local_or_reported_as_uncovered():
    rows = [(0, 2, 10, 0), (1, 2, 30, 0), (0, 1, 20, 1), (4, 3, 40, 2), (2, 3, 5, 99)]
    network = replace(small_network(LOW_ORBITS), cities=CITIES, demand=Demand(*np.array(rows).T))
    assert network.traffic.step_totals.tolist() == [40] + [0] * 29
    facts = inspect_network(network)
    assert facts["demand_total"] == 105
    assert len(facts["places"]) == 5
    assert facts["places"][2] == {"name": "West", "latitude_deg": 20, "longitude_deg": -70}
    assert facts["coverage"] == {
        "carried_share": pytest.approx(0.4),
        "local_share": pytest.approx(0.2),
        "uncovered_share": pytest.approx(0.4),
        "uncovered_cities": [{"name": "Pole", "steps": 30}],
    }
    assert any("Demand of 5 " in note and "routing.steps" in note for note in facts["notes"])


def test_demand_without_steps_holds_in_every_step_and_keeps_its_direction():
    demand = Demand(np.array([0]), np.array([2]), np.array([4.0]))
    network = replace(small_network(LOW_ORBITS), cities=CITIES, demand=demand)
    assert network.traffic.step_totals.tolist() == [4] * 30
    up = zenith(CITIES.latitude_deg, CITIES.longitude_deg)
    serving = serving_satellites(up, network.positions_km(0), network.config.ground)
    assert network.traffic.matrices[0][serving[0], serving[2]] == 4


def test_links_that_pass_through_the_earth_are_reported():
    def blocked(per_plane):
        ring = f"constellation={{planes: 1, per_plane: {per_plane}, altitude_km: 1000}}"
        return inspect_network(small_network(ring, "partition.domains=2"))["blocked_links"]

    # At this height, neighbours see each other up to 57.8° apart.
    assert [link["share"] for link in blocked(6)] == [1] * 6
    assert blocked(7) == []


def test_a_long_table_of_places_is_merged_without_losing_people():
    rng, count = np.random.default_rng(0), 2 * MAX_GRAVITY_PLACES
    many = Cities(tuple(map(str, range(count))), *rng.uniform(1, 60, (3, count)))
    merged = cells_of(many).merged
    assert MAX_GRAVITY_PLACES / 2 < len(merged) <= MAX_GRAVITY_PLACES
    assert merged.population.sum() == pytest.approx(many.population.sum())
    assert merged.latitude_deg.tolist() == [many.latitude_deg[int(name)] for name in merged.names]
    assert len(replace(small_network(), cities=world_cities()).senders) == 1000


def test_a_pair_of_places_shares_its_demand_among_the_shells_that_cover_both():
    cities = replace(CITIES, latitude_deg=np.array([10, 10.01, 20, 60, 90]))
    ground = "ground.min_elevation_deg=35"
    network = replace(small_network(*FLEET, ground), cities=cities)
    up, local, uncovered = zenith(cities.latitude_deg, cities.longitude_deg), 0, 0
    model = GravityModel(cities, network.config.traffic, network.constellation.epoch, 600)
    shell_counts = set()
    for step, matrix in enumerate(network.traffic.matrices):
        positions, expected = network.positions_km(600 * step), np.zeros((78, 78))
        shells = [
            (first, size, serving_satellites(up, positions[first:][:size], network.config.ground))
            for first, size in ((0, 48), (48, 30))
        ]
        demand = model.between(np.arange(5), 5, step).toarray()
        for a, b in permutations(range(5), 2):
            both = [shell for shell in shells if UNCOVERED not in shell[2][[a, b]]]
            shell_counts.add(len(both))
            uncovered += 0 if both else demand[a, b]
            for first, size, serving in both:
                share = size / sum(shell[1] for shell in both)
                expected[first + serving[a], first + serving[b]] += share * demand[a, b]
        local += expected.trace()
        np.fill_diagonal(expected, 0)
        np.testing.assert_allclose(matrix.toarray(), expected)
    assert shell_counts == {0, 1, 2}
    assert network.traffic.local_volume == pytest.approx(local)
    assert network.traffic.uncovered_volume == pytest.approx(uncovered)
