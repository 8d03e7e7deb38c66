"""However a file is damaged, a reader gives a sound result or an error that names the file."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.io import fix_checksum

from dtar.errors import InputError
from dtar.network.orbits.elements import constellation_from_file
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.readers.cities import read_cities
from dtar.network.traffic.readers.demand import read_demand
from tests.support.orbit_files import (
    hypatia_text,
    omm_csv,
    omm_json,
    omm_kvn,
    omm_xml,
    tle_text,
    walker_orbits,
    without_checksums,
)
from tests.support.place_files import (
    GATEWAYS_JSON,
    KML,
    STARPERF,
    geojson,
    geonames_row,
    with_sheet,
    workbook,
    zipped,
)

ORBITS = walker_orbits(2, 3, altitude_km=8000, spread_deg=180)
CITIES = Cities(("Lima", "Tokyo"), *np.ones((3, 2)), ids=("0", "1"))
TABLE = [["name", "lat", "lon", "population"], ["Lima", -12.5, -77, 7], ["Tokyo", 35.7, 139.7, 9]]
PIECES = [
    *(bytes([byte]) for byte in b"\n\t ,;\"'\\<>[]{}#-.019e\x00\xe9\xff"),
    *(b"", b"NaN", b"1e999", b"99999", b"null", b"Total", b"\\ud800", b"&x;", "²".encode()),
]

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=200,
)


@st.composite
def damaged(draw, *samples):
    data = draw(st.sampled_from(samples))
    data = data if isinstance(data, bytes) else data.encode()
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.sampled_from(range(len(data) + 1)))
        piece = draw(st.sampled_from(PIECES))
        removed = draw(st.sampled_from([len(piece), len(piece), 0, 3, 20, len(data)]))
        data = data[:start] + piece + data[start + removed :]
    return data


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged") / "input.dat"


def outcome(read, path, data):
    path.write_bytes(data)
    try:
        return read(path)
    except InputError as error:
        assert str(path) in str(error)
        assert "\n" not in str(error)
        return None


def check_orbits(path, data):
    if constellation := outcome(lambda path: constellation_from_file(path, None), path, data):
        assert np.isfinite(constellation.positions_km(86_400)).all()
        assert set(constellation.links.ravel()) == set(range(constellation.satellites))


@seeded
@given(damaged(tle_text(ORBITS), tle_text(ORBITS, names=False), hypatia_text(ORBITS, 2, 3)))
def test_damaged_tle_gives_a_network_or_a_clear_error(path, data):
    # With checksums that fit, the damage reaches the fields and the orbits.
    lines = data.decode("latin-1").split("\n")
    mended = (fix_checksum(line) if len(line) == 69 and line.isascii() else line for line in lines)
    check_orbits(path, "\n".join(mended).encode("latin-1"))


@seeded
@given(damaged(omm_json(ORBITS), omm_csv(ORBITS), omm_xml(ORBITS)))
def test_damaged_omm_gives_a_network_or_a_clear_error(path, data):
    check_orbits(path, data)


def check_places(path, data):
    if cities := outcome(read_cities, path, data):
        assert all(name.encode() for name in cities.names)
        assert (np.abs(cities.latitude_deg) <= 90).all()
        assert (np.abs(cities.longitude_deg) <= 180).all()
        assert (cities.population >= 0).all()
        assert 0 < cities.population.sum() < np.inf


@seeded
@given(
    damaged(
        omm_kvn(ORBITS),
        without_checksums(tle_text(ORBITS)),
        tle_text(ORBITS).strip() + tle_text(ORBITS),
        omm_json(ORBITS) * 2,
        omm_xml(ORBITS) * 2,
    )
)
def test_damaged_kvn_typed_and_joined_files_give_a_network_or_a_clear_error(path, data):
    check_orbits(path, data)


@seeded
@given(
    damaged(
        "id,name,lat,lon,population\n0,Lima,-12,-77,7\n1,Tokyo,35.7,139.7,9\n",
        "0,Lima,-12,-77,0\n1,Tokyo,35.7,139.7,0\n",
        "Lima;-12,1;-77\nTokyo;35,7;139,7\n",
        '"name"\t"lat"\t"lon"\n"Old" Lima\t"-12"\t-77\n"To\nkyo"\t35.7\t139.7\n',
        geonames_row(1, "Lima", -12, -77, 7) + geonames_row(2, "Tokyo", 35.7, 139.7, 9),
    )
)
def test_damaged_cities_give_places_or_a_clear_error(path, data):
    check_places(path, data)


@seeded
@given(damaged(geojson({"name": "Lima", "pop_max": 7}, {}), GATEWAYS_JSON, KML, STARPERF))
def test_damaged_json_and_xml_give_places_or_a_clear_error(path, data):
    check_places(path, data)


@seeded
@given(damaged(workbook(places=TABLE), zipped({"a.csv": "name,lat,lon\nLima,-12,-77\n"})))
def test_a_damaged_archive_gives_places_or_a_clear_error(path, data):
    check_places(path, data)


@settings(seeded, max_examples=60)
@given(
    damaged(
        '<row r="1"><c r="A1" t="inlineStr"><is><t>Lima</t></is></c>'
        '<c r="B1"><v>-12.5</v></c><c r="C1"><v>-77</v></c></row>'
    )
)
def test_a_damaged_sheet_gives_places_or_a_clear_error(path, data):
    check_places(path, with_sheet(data))


@seeded
@given(
    damaged(
        "source,destination,volume,step\nLima,Tokyo,1.5,0\n1,0,2,1\n",
        ",Lima,Tokyo\nLima,0,1\nTokyo,2,0\n",
        "0 1\n2 0\n",
        '{"G-0_G-1": 1.5, "G-1_G-0": 2}',
        pd.DataFrame({"source": ["Lima"], "destination": ["Tokyo"], "volume": [1.5]}).to_parquet(),
    )
)
def test_damaged_demand_gives_entries_or_a_clear_error(path, data):
    if demand := outcome(lambda path: read_demand(path, CITIES), path, data):
        assert {*demand.source, *demand.destination} <= {0, 1}
        assert (demand.volume >= 0).all()
        assert 0 < demand.volume.sum() < np.inf
