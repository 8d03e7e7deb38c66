"""Tables of places as GeoNames, simplemaps, Natural Earth and Hypatia publish them."""

import pytest

from dtar.errors import InputError
from dtar.network.traffic.readers import city_columns
from dtar.network.traffic.readers.cities import read_cities
from dtar.network.traffic.readers.demand import read_demand
from tests.support.place_files import geonames_row, places, workbook, zipped

ALPHA, BETA = ("Alpha", 48.5, 2.5, 20000), ("Beta", 35.5, 139.5, 30000)
DUMP = geonames_row(1, *ALPHA) + geonames_row(2, *BETA)
SIMPLEMAPS = [
    ["city", "city_ascii", "lat", "lng", "country", "iso2", "capital", "population", "id"],
    ["Alpha", "Alpha", 48.5, 2.5, "France", "FR", "primary", 20000, 1250000001],
    ["Bēta", "Beta", 35.5, 139.5, "Korea, South", "KR", None, None, 1410000002],
    ["Gamma", "Gamma", -22.125, 17, "Namibia", "NA", "admin", 30000, 1516000003],
]
SIMPLEMAPS_CSV = "".join(",".join(f'"{cell or ""}"' for cell in row) + "\r\n" for row in SIMPLEMAPS)


@pytest.mark.parametrize(
    "content",
    [
        DUMP,
        DUMP.replace("Alfa", '"Old" Alfa'),
        DUMP.replace("Alfa", '"Alfa', 1),
        DUMP.replace("Alfa", '"Alfa', 1).replace("Ville\t35", 'Ville"\t35'),
        DUMP.replace("Alfa", "Alfa,75," * 1000),
        DUMP.replace("\t", ";").replace(".", ","),
        workbook(dump=[line.split("\t") for line in DUMP.splitlines()]),
        zipped({"readme.txt": "About the dump", "FR.txt": DUMP}),
    ],
    ids=["plain", "quoted", "open", "paired", "long", "German", "Excel", "ZIP"],
)
def test_geonames_dump(saved, content):
    cities = read_cities(saved(content))
    assert places(cities) == [ALPHA, BETA]
    assert (cities.ids, cities.countries) == (("1", "2"), ("FR", "FR"))
    assert "read as GeoNames' dump" in cities.notes[-1]


def test_geonames_regions_and_hills_are_left_out(saved):
    others = geonames_row(3, "Land", 46, 2, 60_000_000, "A") + geonames_row(4, "Hill", 4, 6, 0, "T")
    cities = read_cities(saved(others + DUMP + geonames_row(5, "Hamlet", 44, 1, 0)))
    assert places(cities) == [ALPHA, BETA, ("Hamlet", 44, 1, 0)]
    assert "left out: 2" in cities.notes[0]
    assert "no weight: 1" in cities.notes[0]


def test_a_geonames_dump_of_stations_alone_is_kept(saved):
    dump = geonames_row(1, "Dish", 1, 2, 0, "S") + geonames_row(2, "Mast", 3, 4, 0, "S")
    assert places(read_cities(saved(dump))) == [("Dish", 1, 2, 1), ("Mast", 3, 4, 1)]


def test_a_geonames_dump_past_the_limit_gives_its_largest_places(saved, monkeypatch):
    monkeypatch.setattr(city_columns, "MAX_PLACES", 2)
    cities = read_cities(saved(geonames_row(3, "Hamlet", 44, 1, 600) + DUMP))
    assert places(cities) == [ALPHA, BETA]
    assert "Of its 3 places, the 2 largest" in cities.notes[0]


def test_a_geonames_dump_cut_short_is_refused(saved):
    with pytest.raises(InputError, match="line 3: this row lacks some of GeoNames' 19 columns"):
        read_cities(saved(DUMP + geonames_row(3, *BETA)[:-40]))


@pytest.mark.parametrize(
    "content", [SIMPLEMAPS_CSV, workbook(worldcities=SIMPLEMAPS)], ids=["CSV", "Excel"]
)
def test_simplemaps_table(saved, content):
    cities = read_cities(saved(content))
    assert places(cities) == [ALPHA, ("Bēta", 35.5, 139.5, 20000), ("Gamma", -22.125, 17, 30000)]
    assert cities.ids == ("1250000001", "1410000002", "1516000003")
    (note,) = cities.notes
    assert all(part in note for part in ("1 of the 3", "'Bēta'", "20,000", "fill them in"))


@pytest.mark.parametrize("unknown", ["", "-99", "-1.0", "N/A", "#N/A", "NaN", "null", "-", "\\N"])
def test_an_unknown_population_gets_the_smallest_above_0(saved, unknown):
    table = f"city,lat,lng,population\nA,1,2,900\nB,3,4,{unknown}\nC,5,6,0\nD,7,8,70\n"
    assert read_cities(saved(table)).population.tolist() == [900, 70, 0, 70]


def test_a_tab_separated_cell_may_begin_with_a_quotation_mark(saved):
    table = (
        "name\talternatenames\tlatitude\tlongitude\tpopulation\n"
        'Alpha\t"Old" Alpha,Alfa\t48.5\t2.5\t20000\nBeta\tBita\t35.5\t139.5\t30000\n'
    )
    cities = read_cities(saved(table))
    assert places(cities) == [ALPHA, BETA]
    assert "quotation mark on line 2" in cities.notes[0]


def test_a_column_of_placeholders_is_not_taken_for_the_id(saved):
    table = "name,latitude,longitude,pop_max,geonameid\nAlpha,48.5,2.5,20000,-1\n"
    cities = read_cities(saved(table + "Beta,35.5,139.5,30000,-1\n"))
    assert (places(cities), cities.ids) == ([ALPHA, BETA], None)
    assert "share an id, such as '-1'" in cities.notes[0]


def test_a_shared_id_names_no_city_in_the_demand(saved):
    cities = read_cities(saved("1,Tokyo,35,139,0\n1,Lima,-12,-77,0\n7,Oslo,60,11,0\n"))
    assert cities.ids == ("", "", "7")
    with pytest.raises(InputError, match="no city has the id '1'"):
        read_demand(saved("from,to,gbps\n1,7,2\n"), cities)


@pytest.mark.parametrize("mark", [";", "|", "\t"])
def test_a_mark_in_every_name_is_not_the_separator(saved, mark):
    rows = "0,Town: Alpha; Land: France,48.5,2.5,0.0\n1,Town: Beta; Land: Japan,35.5,139.5,0.0\n"
    cities = read_cities(saved(rows.replace(";", mark)))
    assert [place[1:] for place in places(cities)] == [(48.5, 2.5, 1), (35.5, 139.5, 1)]
    assert cities.names[1] == f"Town: Beta{mark.strip()} Land: Japan"
    assert "read as id,name,latitude,longitude" in cities.notes[0]


@pytest.mark.parametrize(
    ("fourth", "weights", "guess"),
    [
        ((35, 0, 3640), [35, 0, 3640], "longitude,population. If the fourth column is an elev"),
        ((35, -28, 3640), [1, 1, 1], "longitude,elevation"),
        ((0, 0, 0), [1, 1, 1], "longitude,elevation"),
    ],
)
def test_a_fourth_column_without_a_header_gets_a_note(saved, fourth, weights, guess):
    rows = "Alpha,48.5,2.5,{}\nBeta,35.5,139.5,{}\nGamma,-16.5,-68.1,{}\n".format(*fourth)
    cities = read_cities(saved(rows))
    assert cities.population.tolist() == weights
    assert guess in cities.notes[0]
    assert "begin the file with a header" in cities.notes[0]
    advised = read_cities(saved("name,latitude,longitude,elevation\n" + rows))
    assert advised.population.tolist() == [1, 1, 1]


def test_the_sheet_with_the_header_is_read_and_named(saved):
    table = [["name", "lat", "lon", "pop"], ALPHA, BETA]
    sheets = {"old": table[:2], "about": [["Towns", 1, 2]], "towns": table}
    cities = read_cities(saved(workbook(hidden=["old"], **sheets)))
    assert places(cities) == [ALPHA, BETA]
    assert "only 'towns' was read" in cities.notes[0]
    sheets["towns"] = [*table, ["Gamma", 95, 0, 1]]
    with pytest.raises(InputError, match="sheet 'towns', row 4: the latitude '95'"):
        read_cities(saved(workbook(hidden=["old"], **sheets)))
