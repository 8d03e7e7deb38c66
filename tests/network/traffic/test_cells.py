"""The gravity model on cells, against the one that relates every two places."""

import tracemalloc
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from dtar.config.sections.traffic import TrafficConfig
from dtar.network.inspection import coverage
from dtar.network.traffic import cells, sites
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.demand import DailyWeights, GravityModel
from tests.support.small_worlds import small_network

EPOCH, FLOWS = datetime(2024, 5, 1, tzinfo=UTC), 20_011


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    for module in cells, sites:
        monkeypatch.setattr(module, "MAX_GRAVITY_PLACES", 8)


def towns(count, spread_deg):
    """In eight clusters. The first town has no people."""
    rng = np.random.default_rng(0)
    centres = np.column_stack([rng.integers(-40, 40, 8), rng.integers(-60, 60, 8)]) + 0.02
    latitude, longitude = (centres[np.arange(count) % 8] + rng.uniform(0, spread_deg, (count, 2))).T
    people = np.append(0, rng.lognormal(10, 1, count - 1))
    return Cities(tuple(map(str, range(count))), latitude, longitude, people)


def models(cities):
    config = TrafficConfig()
    weights = DailyWeights(cities, config, EPOCH, 600)
    on_cells = cells.CellGravity(cells.cells_of(cities), weights, config.distance_scale_km)
    return on_cells, GravityModel(cities, config, EPOCH, 600)


def sampled(model, surge, offset=0.5, sites=None):
    pairs, total = model.sample(3, surge, (np.arange(FLOWS) + offset) / FLOWS)
    flows = np.zeros((sites or len(surge),) * 2)
    np.add.at(flows, tuple(pairs), 1)
    return flows, total


@pytest.mark.parametrize("offset", [0, 0.37, 1 - 1e-9])
@pytest.mark.parametrize("factor", [1, 5, 0.5])
def test_where_cells_are_points_each_pair_gets_its_flows_to_within_one(factor, offset):
    on_cells, exact = models(towns(30, 0))
    surge = np.where(np.arange(30) % 3 == 1, factor, 1.0)
    demand = exact.between(np.arange(30), 30, 3).toarray() * np.maximum.outer(surge, surge)
    flows, total = sampled(on_cells, surge, offset)
    assert total == pytest.approx(demand.sum())
    assert np.abs(flows - FLOWS * demand / demand.sum()).max() < 1
    assert not flows[demand == 0].any()
    np.testing.assert_allclose(on_cells.totals(9), exact.totals(9), rtol=1e-5)


def test_where_cells_are_a_degree_wide_each_places_demand_is_within_a_percent():
    on_cells, exact = models(towns(80, 1))
    demand = exact.between(np.arange(80), 80, 3).toarray()
    flows, total = sampled(on_cells, np.ones(80))
    assert total == pytest.approx(demand.sum(), rel=0.002)
    expected = FLOWS * demand / demand.sum()
    np.testing.assert_allclose(flows.sum(axis=1), expected.sum(axis=1), rtol=0.01, atol=1)
    at_home = np.equal.outer(*[np.arange(80) % 8] * 2)
    assert flows[at_home].sum() == pytest.approx(expected[at_home].sum(), rel=0.01)


@pytest.mark.parametrize("gateways", ["null", "builtin"])
def test_the_matrices_hold_the_same_demand_as_the_flows(gateways):
    network = replace(small_network(f"ground.gateways={gateways}"), cities=towns(80, 0))
    traffic = network.traffic
    assert len(network.senders) == 8
    whole = traffic.step_totals.sum() + traffic.local_volume + traffic.uncovered_volume
    assert whole == pytest.approx(network.demand_model.totals(30).sum())
    flows = sampled(network.demand_model, np.ones(80), sites=network.any_gateway + 1)[0]
    assert flows[1:80].any(axis=1).all() and not flows[0].any()


def test_a_run_of_an_earlier_release_keeps_its_merged_places():
    network = replace(small_network(), cities=towns(80, 0), literal=True)
    merged = replace(small_network(), cities=network.senders)
    assert coverage(network) == coverage(merged)
    flows, total = sampled(network.demand_model, np.ones(80))
    then, total_then = sampled(merged.demand_model, np.ones(8))
    largest = list(map(int, merged.cities.names))
    assert total == total_then and np.array_equal(flows[np.ix_(largest, largest)], then)


def test_ten_times_the_places_and_gateways_take_ten_times_the_memory_at_most():
    def peak_bytes(count):
        base = small_network("routing.steps=2")
        network = replace(base, cities=towns(count, 1), gateways=towns(count // 10, 1))
        tracemalloc.start()
        assert network.traffic.step_totals.all()
        network.demand_model.sample(0, np.ones(count), np.arange(100) / 100)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(100)  # Loads the compiled loops.
    assert peak_bytes(20_000) < 10.5 * peak_bytes(2_000)
