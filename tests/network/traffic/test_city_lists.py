import json

import pytest

from dtar.errors import InputError
from dtar.io import tree
from dtar.network.traffic.readers import city_columns, city_lists
from dtar.network.traffic.readers.cities import read_cities
from tests.support.place_files import GATEWAYS_JSON, KML, STARPERF, geojson, places, zipped

POINTS = [("Alpha, FR", 48.5, 2.5), ("Beta, JP", 35.5, 139.5)]
GATEWAYS = [(*point, 1) for point in POINTS]
PLAIN = [{"name": name, "lat": lat, "lng": lon} for name, lat, lon in POINTS]
NAMED = [{"name": name} for name, *_ in POINTS]


def each(template, around="{}"):
    return around.replace("{}", "".join(template.format(*point) for point in POINTS))


FORMS = {
    "wrapped list": GATEWAYS_JSON,
    "list": json.dumps(PLAIN),
    "JSON Lines": "\n".join(map(json.dumps, PLAIN)),
    "comments and last commas": "// gateways\n" + GATEWAYS_JSON.replace('"}', '", /* ], */}'),
    "numbers as text": each('{{"town": "{}", "Latitude": "{}", "Longitude": "{}"}},', "[{}]"),
    "names as keys": each('"{}": {{"lat": {}, "lon": {}}},', "{{}}"),
    "nested position": each('{{"name": "{}", "location": {{"lat": {}, "lng": {}}}}},', "[{}]"),
    "a pair that names its order": each('{{"name": "{}", "latlng": [{}, {}]}},', "[{}]"),
    "lists by region": json.dumps([{"region": "any", "sites": [site]} for site in PLAIN]),
    "a centre beside the list": json.dumps({"center": {"lat": 0, "lon": 0}, "sites": PLAIN}),
    "a position above the list": json.dumps({"lat": 0, "lon": 0, "sites": PLAIN}),
    "antennas within": json.dumps([site | {"dishes": [{"x": 1, "y": 2}]} for site in PLAIN]),
    "GeoJSON": geojson(*NAMED),
    "GeoJSON with rougher properties": geojson(*(site | {"lat": 1, "lon": 2} for site in NAMED)),
    "StarPerf": STARPERF,
    "StarPerf in UTF-16": STARPERF.encode("utf-16"),
    "attributes": each('<site name="{}" lat="{}" lon="{}"/>', "<sites>{}</sites>"),
    "names as text": each('<site lat="{1}" lon="{2}">{0}</site>', "<sites>{}</sites>"),
    "GPX": each('<wpt lat="{1}" lon="{2}"><name>{0}</name></wpt>', "<gpx>{}</gpx>"),
    "KML": KML,
    "KML with an undeclared prefix": KML.replace("<Folder>", "<Folder><gx:a/>"),
    "KMZ": zipped({"doc.kml": KML, "images/icon-1.png": b"\x89PNG"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_gateways(saved, form):
    cities = read_cities(saved(FORMS[form]))
    assert places(cities) == GATEWAYS
    (note,) = cities.notes
    assert "all places weigh alike" in note


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_natural_earths_populated_places(saved, case):
    keys = ("namealt", "name", "nameascii", "iso_a2", "pop_min", "pop_max", "geonameid", "label")
    rows = [
        (None, "Alpha", "Alpha", "FR", 5, 20000, -1.0, None),
        ("Bita", None, "Beta", "-99", -99, -99, -1.0, None),
    ]
    cities = read_cities(
        saved(geojson(*(dict(zip(map(case, keys), row, strict=True)) for row in rows)))
    )
    assert places(cities) == [("Alpha", 48.5, 2.5, 20000), ("Beta", 35.5, 139.5, 20000)]
    assert (cities.ids, cities.countries[0]) == (None, "FR")
    assert "first for 'Beta' (entry 2)" in cities.notes[0]


def test_kml_gives_populations_from_its_extended_data(saved):
    first = KML.replace('"Status"><value>live', '"Population"><value>700')
    data = '<SchemaData><SimpleData name="population">900</SimpleData></SchemaData>'
    both = first.replace("]]></name>", f"]]></name><ExtendedData>{data}</ExtendedData>")
    assert read_cities(saved(both)).population.tolist() == [700, 900]


LINE = "<Placemark><name>Cable</name><LineString><coordinates>1,2 3,4</coordinates></LineString>"
SHAPES = [None, {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}]


@pytest.mark.parametrize(
    "content",
    [
        *(
            geojson(*NAMED, {"type": "Feature", "properties": {"name": "Cable"}, "geometry": shape})
            for shape in SHAPES
        ),
        KML.replace("</Document>", LINE + "</Placemark></Document>"),
        json.dumps([{"name": "Cable", "lat": None, "lng": None}, *PLAIN]),
        STARPERF.replace("<S2>", "<S3><Description>Cable</Description></S3><S2>"),
    ],
)
def test_an_entry_that_is_no_point_is_left_out_and_named(saved, content):
    cities = read_cities(saved(content))
    assert places(cities) == GATEWAYS
    assert "left out: 1, such as 'Cable'" in cities.notes[0]


@pytest.mark.parametrize("pair", ["[{2}, {1}]", "[{1}, {2}]", '"{1}, {2}"', '"{2} {1}"'])
def test_the_order_of_a_bare_pair_is_a_noted_guess(saved, pair):
    cities = read_cities(saved(each('{{"name": "{0}", "coordinates": ' + pair + "}},", "[{}]")))
    assert places(cities) == GATEWAYS
    assert "taken to be 48.5. To avoid the guess" in cities.notes[0]


def test_several_lists_and_missing_names_are_noted(saved):
    cities = read_cities(saved(json.dumps({"gateways": PLAIN, "pops": [{"lat": 1, "lon": 2}]})))
    assert places(cities) == [*GATEWAYS, ("place 3", 1, 2, 1)]
    assert "'place 3'" in cities.notes[0]
    assert "'gateways', 'pops'" in cities.notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GATEWAYS_JSON.replace("35.5", "135.5"), ", entry 2: the latitude '135.5'"),
        (GATEWAYS_JSON.replace('"lon": 2.5,', ""), ", entry 1: the longitude is missing"),
        (GATEWAYS_JSON.replace('"lon": 2.5', '"lat": 2.5'), ": one entry has two values of 'lat'"),
        (GATEWAYS_JSON[:130], ", line 3: this is not valid JSON"),
        (STARPERF.replace("139.5", "east"), ", line 3: the longitude 'east'"),
        (STARPERF[:-5], ", line 4: this is not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', ", line 1: XML that declares entities"),
        ("<a>" * 101, ": nested past the limit of 100 levels"),
        ("[" * 101 + "]" * 101, ": nested past the limit of 100 levels"),
        ("[" * 50_000, ": nested past the limit of 100 levels"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_the_file_and_the_entry(saved, content, message):
    with pytest.raises(InputError, match=f"input.dat{message}"):
        read_cities(saved(content))


@pytest.mark.parametrize(
    "content",
    [
        '["Alpha", "Beta"]',
        '[["Alpha", 48.5, 2.5]]',
        '{"error": "rate limit"}',
        "<shell><altitude>550</altitude></shell>",
        "- name: Alpha\n  lat: 48.5\n  lon: 2.5\n",
        b"\x00\x00\x27\x0a\x00\x00",
        b"\xd0\xcf\x11\xe0",
        zipped({"places.shp": "", "places.dbf": ""}),
    ],
    ids=lambda value: str(value[:20]),
)
def test_another_form_is_told_the_forms_that_are_read(saved, content):
    with pytest.raises(InputError, match=r"Places are read from .*Excel.*GeoJSON"):
        read_cities(saved(content))


@pytest.mark.parametrize("content", [GATEWAYS_JSON, STARPERF], ids=["JSON", "XML"])
def test_the_limits_hold(saved, monkeypatch, content):
    monkeypatch.setattr(city_lists, "MAX_PLACES", 1)
    monkeypatch.setattr(city_columns, "MAX_PLACES", 1)
    with pytest.raises(InputError, match="past the limit of 1 places"):
        read_cities(saved(content))
    monkeypatch.setattr(tree, "MAX_NODES", 2)
    with pytest.raises(InputError, match="past the limit of 2 objects"):
        read_cities(saved(content))
