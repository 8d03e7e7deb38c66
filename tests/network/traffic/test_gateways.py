"""The demand between places and gateways, as flows and as traffic matrices."""

import json

import numpy as np
import pytest

from dtar.errors import InputError
from dtar.network.earth import zenith
from dtar.network.inspection import coverage, notes
from dtar.network.traffic.coverage import serving_satellites
from tests.support.commands import SMALL, settings
from tests.support.in_process import call

CITIES = "name,lat,lon,population\nEast,10,100,5\nWest,20,-70,3\nSouth,-15,25,2\n"
GATEWAYS = "name,lat,lon,capacity_gbps\nOrient,30,150,40\nOccident,-20,-20,\n"
FILES = {"cities": CITIES, "gateways": GATEWAYS}
ANY, STEPS, FLOWS = 5, 6, 9_973
SHARES = "traffic.gateway_share=0.7", "traffic.upload_share=0.25"


def weights(step):
    hour = step / 6 + np.array([100, -70, 25]) / 15
    return np.array([5, 3, 2]) * (0.6 + 0.4 * np.cos(2 * np.pi * (hour - 20) / 24))


def shares_of_the_day(network_of, far_end, gateway_share=0.7, upload_share=0.25):
    """(steps, sites, sites), by hand."""
    gravity = network_of(cities=CITIES).demand_model
    direct = np.array([gravity.between(np.arange(3), 3, step).toarray() for step in range(STEPS)])
    own = np.array([weights(step) for step in range(STEPS)])
    demand, places = np.zeros((STEPS, ANY + 1, ANY + 1)), np.arange(3)
    demand[:, :3, :3] = (1 - gateway_share) * direct / direct.sum()
    demand[:, places, far_end] = gateway_share * upload_share * own / own.sum()
    demand[:, far_end, places] = gateway_share * (1 - upload_share) * own / own.sum()
    return demand


def sampled(network, step, surge, offset=0.4):
    marks = (np.arange(FLOWS) + offset) / FLOWS
    pairs, total = network.demand_model.sample(step, np.array(surge, dtype=float), marks)
    flows = np.zeros((network.any_gateway + 1,) * 2)
    np.add.at(flows, tuple(pairs), 1)
    return flows, total


def through_satellites(network, step, demand):
    sites = network.cities.followed_by(network.gateways)
    up = zenith(sites.latitude_deg, sites.longitude_deg)
    serving = serving_satellites(up, network.positions_km(600 * step), network.config.ground)
    assert (serving >= 0).all()
    attached = np.eye(48)[serving]
    return attached.T @ demand[: len(sites), : len(sites)] @ attached * (1 - np.eye(48))


@pytest.mark.parametrize(("gateway", "upload"), [(0.7, 0.25), (1, 0), (1, 1), (0, 0.1)])
@pytest.mark.parametrize("surge", [[1, 1, 1], [5, 1, 1]])
def test_each_pair_gets_its_share_of_the_flows_to_within_one(network_of, gateway, upload, surge):
    shares = f"traffic.gateway_share={gateway}", f"traffic.upload_share={upload}"
    network, day = network_of(*shares, **FILES), shares_of_the_day(network_of, ANY, gateway, upload)
    totals = network.demand_model.totals(STEPS)
    np.testing.assert_allclose(totals / totals.sum(), day.sum(axis=(1, 2)))
    demand = day[4] * np.maximum.outer(*[[*surge, 0, 0, 0]] * 2)
    for offset in 0.01, 0.4, 1 - 1e-9:
        flows, total = sampled(network, 4, surge, offset)
        assert total / totals.sum() == pytest.approx(demand.sum())
        assert np.abs(flows - FLOWS * demand / demand.sum()).max() < 1
        assert not flows[demand == 0].any()


def test_a_place_that_is_alone_has_only_gateway_traffic(network_of):
    network = network_of(*SHARES, cities="name,lat,lon\nEast,10,100\n", gateways=GATEWAYS)
    flows = sampled(network, 0, [1])[0]
    assert (flows[0, 3], flows[3, 0]) == (2_493, 7_480)
    assert any("Only one place has people" in note for note in notes(network))


def test_a_demand_file_states_all_the_traffic_and_surges_with_its_places(network_of):
    rows = "from,to,gbps\ngateway,East,6\nWest,Orient,3\nEast,West,1\n"
    flows, total = sampled(network_of(*SHARES, **FILES, demand=rows), 0, [1, 2, 1])
    assert total == 14
    assert flows[[ANY, 1, 0], [0, 3, 1]] == pytest.approx(FLOWS * np.array([6, 6, 2]) / 14, abs=1)


def test_the_matrices_tie_each_place_to_its_nearest_gateway(network_of):
    network, day = network_of(*SHARES, **FILES), shares_of_the_day(network_of, [3, 4, 4])
    whole = network.demand_model.totals(STEPS).sum()
    for step, matrix in enumerate(network.traffic.matrices):
        expected = through_satellites(network, step, day[step])
        np.testing.assert_allclose(matrix.toarray() / whole, expected)
    assert network.traffic.step_totals.sum() + network.traffic.local_volume == pytest.approx(whole)


def test_in_the_matrices_a_named_gateway_stays_and_any_is_the_nearest(network_of):
    rows = "from,to,gbps\ngateway,East,6\nWest,Orient,3\nSouth,gateway,1\n"
    network, demand = network_of(**FILES, demand=rows), np.zeros((5, 5))
    demand[[3, 1, 2], [0, 3, 4]] = 6, 3, 1
    expected = through_satellites(network, 2, demand)
    np.testing.assert_array_equal(network.traffic.matrices[2].toarray(), expected)


def test_a_gateway_that_sees_no_satellite_is_named_once_and_nobody_is_tied_to_it(network_of):
    low, cities = "constellation.inclination_deg=10", "name,lat,lon\nNorth,25,0\nSouth,-5,90\n"
    pole = "name,lat,lon\nPole,70,0\n"
    network = network_of(low, cities=cities, gateways=pole + "Far,0,170\n")
    assert network.gateway_has_sight.tolist() == [False, True]
    [note] = (note for note in notes(network) if "Pole" in note)
    assert "see no satellite at any step of the day, and carry nothing: 'Pole'." in note
    assert coverage(network)["uncovered_share"] == 0
    with pytest.raises(InputError, match=r"No gateway sees a satellite .*: 'Pole'"):
        network_of(low, gateways=pole)


def test_a_gateway_that_loses_sight_for_a_while_is_named(network_of):
    network = network_of("ground.min_elevation_deg=45", "ground.gateways=builtin", cities=CITIES)
    up = zenith(network.gateways.latitude_deg, network.gateways.longitude_deg)
    day = map(network.positions_km, network.step_times)
    blind = sum(serving_satellites(up, at, network.config.ground) < 0 for at in day) % STEPS
    worst = network.gateways.names[blind.argmax()]
    assert f"the first in {blind.max()} of 6: {worst!r}" in " ".join(notes(network))


def test_an_outage_finds_a_gateway_among_those_that_are_kept(network_of):
    kept = "ground.gateways=builtin", "ground.gateway_countries=BR,CL"
    assert network_of(*kept, "outage.gateways=sao paulo").outage.gateways.tolist() == [True, False]
    with pytest.raises(InputError, match=r"no gateway is named 'Tokyo'.* 'São Paulo', 'Santiago'"):
        network_of(*kept, "outage.gateways=Tokyo")


def test_inspect_lists_the_gateways_as_read(network_of):
    file = network_of(**FILES).config.ground.gateways
    command = "inspect", *settings(*SMALL, "routing.steps=2", f"ground.gateways={file}")
    facts = json.loads(call(*command, "--json").stdout)
    assert facts["gateways"] == [
        {"name": "Orient", "latitude_deg": 30, "longitude_deg": 150},
        {"name": "Occident", "latitude_deg": -20, "longitude_deg": -20},
    ]
    assert facts["gateway_capacities_gbps"] == [40, None]
    assert "Gateways: 2: Orient (40 Gbit/s); Occident\n" in call(*command).stdout
