import io

import pandas as pd
import pytest

from dtar.errors import InputError
from dtar.network.traffic.readers.cities import read_cities
from dtar.network.traffic.readers.city_columns import MAX_PLACES
from tests.support.orbit_files import sample_file
from tests.support.place_files import places, workbook, zipped

HEADER = "name,latitude,longitude,population\n"
ROWS = "São Paulo,-23.547,-46.6361,12400232\nZürich,47.3667,8.55,341730\n"
CLEAN = HEADER + ROWS
PLACES = [("São Paulo", -23.547, -46.6361, 12400232), ("Zürich", 47.3667, 8.55, 341730)]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": GERMAN.encode("cp1252"),
    "thousands points": GERMAN.replace("341730", "341.730"),
    "thousands commas": CLEAN.replace("341730", '"341,730"'),
    "stated separator": "sep=;\n" + GERMAN,
    "titles": "Cities, by size\nSource: a census\n\n" + GERMAN,
    "empty rows": HEADER + "\n,,,\n" + ROWS + "  \n,,,\n",
    "other headings": "CITY, Lat (°), lng_deg, Pop\n" + ROWS,
    "other order": "pop,lon,note,lat,city\n"
    "12400232,-46.6361,,-23.547,São Paulo\n341730,8.55,lake,47.3667,Zürich",
    "longitudes to 360": CLEAN.replace("-46.6361", "313.3639"),
    "units and totals": HEADER + ",[deg],[deg],people\n" + ROWS + "Total,,,12741962\n",
    "comments": "# made by hand\n# " + HEADER + "# south first\n" + ROWS,
    "no header": "My cities\n" + ROWS,
    "Parquet": pd.read_csv(io.StringIO(CLEAN)).to_parquet(),
    "Excel": workbook(places=[HEADER.strip().split(","), *PLACES]),
    "Excel from a Mac": workbook(places=[("Sa\u0303o Paulo", *PLACES[0][1:]), PLACES[1]]),
    "Excel without a header": workbook(places=[[None, *place] for place in PLACES]),
    "ZIP": zipped({"readme.txt": "About", "a.csv": CLEAN, "a.xlsx": "its twin"}),
    "a title like JSON": "[2020 census]\n" + CLEAN,
    "a title like XML": "<draft>\n" + CLEAN,
    "names under description": CLEAN.replace("name", "Description"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(saved, form):
    assert places(read_cities(saved(FORMS[form]))) == PLACES


@pytest.mark.parametrize("header", ["", "id,name,latitude_degree,longitude_degree,elevation_m\n"])
def test_an_elevation_is_not_taken_for_a_population(saved, header):
    cities = read_cities(saved(header + "4,Mumbai-(Bombay),19.1,72.9,14\n7,Lima,-12,-77,154\n"))
    assert places(cities) == [("Mumbai-(Bombay)", 19.1, 72.9, 1), ("Lima", -12, -77, 1)]
    assert cities.ids == ("4", "7")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("47.3667", "120"), "line 3: the latitude '120' is not from -90 to 90"),
        (CLEAN.replace("8.55", "400"), "line 3: the longitude '400'"),
        (CLEAN.replace("8.55", "NaN"), "line 3: the longitude 'NaN' is not a finite number"),
        (CLEAN.replace("341730", "-5"), "line 3: the population '-5'"),
        (CLEAN.replace("341730", "many"), "line 3: the population 'many' is not a finite"),
        (CLEAN.replace("Zürich", ""), "line 3: the name is missing"),
        (CLEAN.replace("8.55", "8,55"), "line 3: 5 cells, where the table has 4 columns"),
        (CLEAN.replace("341730", '"3417'), "line 3: the population '\"3417' is not a finite"),
        (CLEAN.replace("longitude", "east"), "line 1: no column is headed longitude"),
        (CLEAN.replace("population", "Name"), "line 1: two columns are headed 'name'"),
        ("0,Tokyo\n1,Lima,-12,-77,0\n", "line 1: the latitude is missing"),
        ("0,A; B,35,139,0\n1,C; D,120,-77,0\n", "line 2: the latitude '120'"),
        ("0 0 0 0 0 0\n0 40 0 0 75 9\n", "line 1: this seems to be a grid"),
        ("1 0 0 0 0 0\n2 40 0 0 75 9\n", "line 1: this seems to be a grid"),
        ("45 10 3\n-33 70 0\n", "line 1: the first column may hold ids or latitudes"),
        ("-1603323.1:-4231898.9:4479482.2\n", "line 1: .* from the Earth's centre"),
        ("Alder,-1603.3,-4231.9,4479.5\n", "line 1: .* from the Earth's centre"),
        ("name,x,y\nLondon,-14226,6711542\n", "line 2: the latitude '6711542' is not in degrees"),
        ("sites:\n  - {name: A, lat: 1}\n  - {name: B, lat: 2}\n", "line 1: this is YAML"),
        ("name,lat,lon\nA,0,0\nB,0,0\n", "line 2: every place is at 0, 0"),
        (HEADER, "line 1: there are no rows"),
        ("", "line 1: the file is empty"),
        ("404: Not Found", "line 1: no header names the columns"),
        ("<html><body>Not found</body></html>", "line 1: this is an HTML page"),
    ],
)
def test_a_mistake_names_the_file_and_the_line(saved, text, message):
    with pytest.raises(InputError, match=f"input.dat, {message}"):
        read_cities(saved(text))


def test_too_many_places_are_refused(saved):
    with pytest.raises(InputError, match="line 100002: past the limit of 100,000 places"):
        read_cities(saved(HEADER + "a,1,2,3\n" * (MAX_PLACES + 9)))


def test_hypatia_and_leocraft_give_the_same_hundred_cities():
    hypatia = read_cities(sample_file("hypatia/cities_top_100.basic.txt"))
    assert len(hypatia) == 100
    assert places(hypatia) == places(read_cities(sample_file("leocraft/cities_top_100.csv")))
