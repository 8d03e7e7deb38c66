"""Lists that lack something, or hold more than places."""

import json

import pytest

from dtar.errors import InputError
from dtar.network.traffic.readers.cities import read_cities
from dtar.network.traffic.readers.demand import read_demand
from tests.support.place_files import places, workbook


def told(cities):
    return " ".join(cities.notes)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("Latitude,Longitude,Remark\n44.9,-110.75,a\n-33.8,-70.5,b\n", ("place 1", "place 2")),
        ("44.9 -110.75 0.0\n-33.8 -70.5 0.0\n", ("place 1", "place 2")),
        ("44.9,-110.75\n-33.8,-70.5\n", ("place 1", "place 2")),
        ("1 44.9 -110.75\n2 -33.8 -70.5\n", ("1", "2")),
        ("1 44.9 -110.75 9\n2 -33.8 -70.5 9\n", ("1", "2")),
        ("1,501,44.9,-110.75,0\n2,502,-33.8,-70.5,0\n", ("501", "502")),
    ],
)
def test_places_need_no_names(saved, content, names):
    cities = read_cities(saved(content))
    assert places(cities) == [(names[0], 44.9, -110.75, 1), (names[1], -33.8, -70.5, 1)]
    assert "To avoid" in told(cities)


def test_placeholders_at_zero_are_left_out_and_the_others_keep_their_numbers(saved):
    rows = [("Unknown", 0, 0), ("Alder", 44.9, 0), ("Birch", 0, -70.5)]
    listed = [{"city": name, "lat": lat, "lon": lon} for name, lat, lon in rows]
    cities = read_cities(saved(json.dumps(listed)))
    assert cities.names == ("Alder", "Birch")
    assert "left out: 1, such as 'Unknown'" in told(cities)
    demand = read_demand(saved("from,to,gbps\n1,2,5\n"), cities)
    assert (demand.source[0], demand.destination[0]) == (0, 1)


def test_one_named_place_may_be_at_zero_but_not_several(saved):
    table = "name,lat,lon\nAlder,1,2\nBuoy,0,0\n"
    assert read_cities(saved(table)).names == ("Alder", "Buoy")
    assert read_cities(saved(table + "Birch,0,0\n")).names == ("Alder",)


@pytest.mark.parametrize(
    "content",
    [
        "name,lat,lon,elevation_m,min_elevation_deg,capacity_gbps\nA,1,2,9,60,2\n",
        '[{"name": "A", "lat": 1, "lon": 2, "min_elevation_deg": 60, "capacity_gbps": 2}]',
    ],
)
def test_the_limits_of_stations_are_named_as_not_read(saved, content):
    notes = told(read_cities(saved(content)))
    assert "not read: 'min_elevation_deg', 'capacity_gbps'." in notes
    assert "weigh them by" not in notes


def test_the_advice_on_a_fifth_column_gives_its_populations(saved):
    rows = "501,Alder,44.9,-110.75,9000.5\n502,Birch,-33.8,-70.5,700\n"
    header = "id,name,latitude,longitude,population"
    assert f"by column 5, begin the file with the line {header}." in told(read_cities(saved(rows)))
    assert read_cities(saved(f"{header}\n{rows}")).population.tolist() == [9000.5, 700]


def test_the_agglomerations_of_the_united_nations(saved):
    table = (
        "Row,Country Code,Country or area,City Code,Urban Agglomeration,Latitude,Longitude,2025\n"
        "1,901,Norland,7001,Alder,44.9,-110.75,1 250\n2,902,Sudland,7002,Alder,-33.8,-70.5,410\n"
    )
    cities = read_cities(saved(table))
    assert (cities.names, cities.countries) == (("Alder", "Alder"), ("Norland", "Sudland"))
    assert "To weigh them by '2025', change that heading to population" in told(cities)


@pytest.mark.parametrize("column", range(4))
def test_a_formula_without_a_value_is_named(saved, column):
    row = ["Alder", 1, 2, 3, "=9*9"]
    header = ["name", "lat", "lon", "population", "remark"]
    assert places(read_cities(saved(workbook(a=[header, row])))) == [("Alder", 1, 2, 3)]
    row[column] = "=2*3"
    with pytest.raises(InputError, match=r"row 2: the formula '=2\*3' .* a spreadsheet"):
        read_cities(saved(workbook(a=[header, row])))
