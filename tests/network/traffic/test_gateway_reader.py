import json

import numpy as np
import pytest

from dtar.errors import InputError
from dtar.network.traffic.readers.gateways import read_gateways
from tests.support.place_files import (
    GATEWAYS_JSON,
    KML,
    STARPERF,
    geojson,
    geonames_row,
    places,
    workbook,
)

ROWS = '"Alpha, FR",48.5,2.5{}\n"Beta, JP",35.5,139.5{}\n'
PLACES = [("Alpha, FR", 48.5, 2.5, 1), ("Beta, JP", 35.5, 139.5, 1)]


def table(heading, alpha, beta):
    return f"name,lat,lon,{heading}\n" + ROWS.format(f",{alpha}", f",{beta}")


def told(gateways):
    return " ".join(gateways.notes)


@pytest.mark.parametrize(
    "content",
    [
        GATEWAYS_JSON,
        KML,
        STARPERF,
        ROWS.format("", ""),
        ROWS.format(",120", ",45"),
        ROWS.format(",0", ",0"),
        table("users", "many", 0),
        geonames_row(1, "Alpha, FR", 48.5, 2.5, 900) + geonames_row(2, "Beta, JP", 35.5, 139.5, 0),
    ],
    ids=["json", "kml", "xml", "bare", "fourth", "zeros", "users", "geonames"],
)
def test_any_file_of_places_gives_gateways_with_no_word_of_people(saved, content):
    gateways = read_gateways(saved(content))
    assert places(gateways) == PLACES and gateways.capacity_gbps is None
    assert "population" not in told(gateways) and "weigh" not in told(gateways)


@pytest.mark.parametrize(
    "content",
    [
        table("capacity_gbps", 2.5, 40),
        table("Capacity (Gbit/s)", 2.5, 40),
        table("Capacity in Gb/s", 2.5, 40),
        table("capacityMbps", 2500, '"40,000"'),
        table("CAPACITY [TBPS]", 0.0025, 0.04),
        table("capacity (MB/s)", 312.5, 5000),
        table("capacity\n,deg,deg,Mbit/s", 2500, 40000),
        table("other," * 60 + "capacity_gbps", "," * 60 + "2.5", "," * 60 + "40"),
        "name;lat;lon;capacity_gbps\nAlpha, FR;48,5;2,5;2,5\nBeta, JP;35,5;139,5;40\n",
        geojson(
            {"name": "Alpha, FR", "capacity_mbps": 2500},
            {"name": "Beta, JP", "capacity_mbps": "4e4"},
        ),
        workbook(
            a=[["name", "y", "x", "capacity_gbps"], [*PLACES[0][:3], 2.5], [*PLACES[1][:3], 40]]
        ),
    ],
    ids=range(11),
)
def test_a_capacity_is_read_in_the_unit_of_its_heading(saved, content):
    gateways = read_gateways(saved(content))
    assert places(gateways) == PLACES
    assert gateways.capacity_gbps.tolist() == [2.5, 40]
    assert "not read" not in told(gateways)


def test_a_gateway_with_no_capacity_of_its_own_has_the_usual_one(network_of):
    content = table("capacity_gbps", 2, "n/a")
    assert network_of(gateways=content).gateway_capacities_gbps.tolist() == [2, np.inf]
    network = network_of("ground.gateway_gbps=7", gateways=content)
    assert network.gateway_capacities_gbps.tolist() == [2, 7]
    assert "no limit if that is null: 'Beta, JP'" in told(network.gateways)


def test_capacities_stay_with_their_gateways_when_placeholders_are_left_out(saved):
    gateways = read_gateways(saved("name,lat,lon,capacity_gbps\n?,0,0,1\nAlder,4,5,2\n"))
    assert (gateways.names, gateways.capacity_gbps.tolist()) == (("Alder",), [2])


def test_other_limits_are_named_and_the_capacity_is_not(saved):
    content = "id,name,latitude,longitude,min_elevation_deg,capacity_gbps\n0,Alder,44.9,-110,60,2\n"
    gateways = read_gateways(saved(content))
    assert gateways.capacity_gbps.tolist() == [2]
    assert len(gateways.notes) == 1 and "not read: 'min_elevation_deg'. " in gateways.notes[0]


@pytest.mark.parametrize(
    "heading",
    ["capacity", "maxcapacity", "capacity (GB)", "uplink_gbps", "Throughput", "numAntennas"],
)
def test_a_limit_that_is_no_capacity_with_a_rate_is_named_and_not_used(saved, heading):
    listed = {"a1": {"town": "Alder", "lat": 1, "lng": 2, heading: 32000, "links": 0}}
    for content in table(heading, 32000, 8), json.dumps(listed):
        gateways = read_gateways(saved(content))
        assert gateways.capacity_gbps is None
        assert f"not read: '{heading}'. " in told(gateways) and "capacity_mbps" in told(gateways)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("capacity_gbps", 1, 0), "line 3: the capacity '0' is not from 1e-06.*outage"),
        (table("capacity_gbps", -5, 1), "line 2: the capacity '-5' is not from"),
        (table("capacity_gbps", 1, "big"), "line 3: the capacity 'big' is not a finite number"),
        (table("capacity_gbps,capacity_mbps", "1,1", "1,1"), "each give a capacity. Keep one"),
        (geojson({"capacity_gbps": 1}, {"capacity_mbps": 1}), "each give a capacity"),
        ("name,lat,lon\n,1,2\n", "line 2: the name is missing. Give each gateway one"),
    ],
    ids=range(6),
)
def test_a_mistake_is_named(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_gateways(saved(content))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("city,gateway_name,lat,lon\nAlder,North 1,1,2\n", "North 1"),
        ('[{"city": "Alder", "station": "North 1", "lat": 1, "lon": 2}]', "North 1"),
        ("lat,lon\n1,2\n", "gateway 1"),
        ('[{"lat": 1, "lon": 2}]', "gateway 1"),
    ],
)
def test_a_gateway_has_its_own_name_before_its_citys(saved, content, name):
    assert read_gateways(saved(content)).names == (name,)
