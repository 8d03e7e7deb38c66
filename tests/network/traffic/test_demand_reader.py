import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dtar.errors import InputError
from dtar.network.traffic.cities import Cities, world_cities
from dtar.network.traffic.readers import demand_entries
from dtar.network.traffic.readers.cities import read_cities
from dtar.network.traffic.readers.demand import read_demand
from tests.support.orbit_files import sample_file
from tests.support.place_files import workbook

CITIES = Cities(("São Paulo", "Lima", "Tokyo"), *np.ones((3, 3)), ids=("7", "3", "5"))
MATRIX = [[0, 1.5, 2], [3, 0, 0], [0, 4.25, 0]]
PAIRS = "São Paulo,Lima,1.5\nsao paulo,TOKYO,2\nLima,São Paulo,3\nTokyo,Lima,4.25\n"
TABLE = "source,destination,volume\n" + PAIRS
BARE = "0,1.5,2\n3,0,0\n0,4.25,0\n"
LABELLED = ",São Paulo,Lima,Tokyo\nSão Paulo,0,1.5,2\nLima,3,0,0\nTokyo,0,4.25,0\n"
JSON = '{\n"G-7_G-3": 1.5,\n"G-7_G-5": "2",\n"G-3_G-7": 3,\n"G-5_G-3": 4.25\n}'
ROWS = [line.split(",") for line in TABLE.splitlines()]
SHEET = [ROWS[0], *([source, destination, float(gbps)] for source, destination, gbps in ROWS[1:])]
MATRIX_SHEET = [[None, 7, 3, 5], *([id, *row] for id, row in zip((7, 3, 5), MATRIX, strict=True))]

FORMS = {
    "table": TABLE,
    "table with decimal commas": "Demand\n\n" + TABLE.replace(",", ";").replace(".", ","),
    "table without a header": PAIRS,
    "table of ids": "Demand (Gbps),To,From\n1.5,3,7\n2,5.0,7\n3,7,3\n4.25,3,5\nTotal,,\n",
    "table in Parquet": pd.read_csv(io.StringIO(TABLE)).to_parquet(),
    "table in Excel": workbook(demand=SHEET),
    "table on a later sheet": workbook(about=[["Demand"], [2026]], bare=MATRIX[::-1], demand=SHEET),
    "table with a stray quotation mark": TABLE.replace("\nLima", '\n"Lima'),
    "table with a semicolon in each row": TABLE.replace("Lima", "Lima;").replace("KYO", "KYO;"),
    "matrix in Excel": workbook(about=[["Demand"], [2026]], demand=MATRIX_SHEET),
    "matrix in Excel with no labels": workbook(demand=MATRIX),
    "matrix": BARE,
    "matrix with spaces": "# Gbit/s\n" + BARE.replace(",", "  "),
    "matrix with a title": "Demand\n" + BARE,
    "matrix with a blank diagonal": ",1.5,2\n3,,0\n0,4.25,\n",
    "matrix with names": LABELLED,
    "matrix with names and a blank diagonal": LABELLED.replace("o,0,1", "o,,1")[:-2] + "\n",
    "matrix with a corner": "source" + LABELLED,
    "matrix with no corner": LABELLED[1:],
    "matrix with names on top": "São Paulo,Lima,Tokyo\n" + BARE,
    "matrix with names on the left": LABELLED.partition("\n")[2],
    "matrix with names on the right": "7,3,5,city\n0,1.5,2,São Paulo\n3,0,0,Lima\n0,4.25,0,Tokyo",
    "matrix with names in the middle": "7,,3,5\n0,São Paulo,1.5,2\n3,Lima,0,0\n0,Tokyo,4.25,0",
    "matrix with remarks": LABELLED.replace("Tokyo\n", "Tokyo,Remarks\n").replace("2\n", "2,new\n"),
    "matrix with ids in another order": ",3,5,7\n7,1.5,2,0\n3,0,0,3\n5,4.25,0,0\n",
    "matrix with ids on top": "7,3,5\n" + BARE,
    "matrix with totals": ",7,3,5,Total\n7,0,1.5,2,3.5\n3,3,0,0,3\n5,0,4.25,0,4.25\nTotal,3,6,2,11",
    "matrix in Parquet": pd.DataFrame(MATRIX, CITIES.names, CITIES.names).to_parquet(),
    "LEOCraft": JSON,
    "LEOCraft in UTF-16": JSON.encode("utf-16"),
}


def as_matrix(demand):
    matrix = np.zeros((3, 3))
    np.add.at(matrix, (demand.source, demand.destination), demand.volume)
    return matrix.tolist()


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_demand(saved, form):
    demand = read_demand(saved(FORMS[form]), CITIES)
    assert as_matrix(demand) == MATRIX
    assert demand.step is None


def test_steps_repeats_and_demand_within_a_city_are_kept(saved):
    text = "step,src,dst,volume\n0,Lima,Lima,1\n2,Lima,Tokyo,2\n2,Lima,Tokyo,4\n"
    demand = read_demand(saved(text), CITIES)
    assert demand.step.tolist() == [0, 2, 2]
    assert demand.volume.tolist() == [1, 2, 4]


def test_a_column_that_was_not_read_is_named(saved):
    demand = read_demand(saved("source,destination,volume,month\nLima,Tokyo,1,9\n"), CITIES)
    assert "'month'" in demand.notes[0]


@pytest.mark.parametrize(
    ("content", "guess"),
    [
        (PAIRS, "has no header"),
        (BARE, "has no labels"),
        ("from;to;gbps\nLima;Tokyo;1,234\n", "the comma was taken as the decimal mark"),
        ("from\tto\tgbps\nLima\tTokyo\t1.234\n", "the point was taken as the decimal mark"),
    ],
)
def test_a_guess_is_noted_with_how_to_avoid_it(saved, content, guess):
    (note,) = read_demand(saved(content), CITIES).notes
    assert guess in note
    assert "To avoid the guess" in note


@pytest.mark.parametrize("form", ["table", "table in Excel", "matrix with names", "LEOCraft"])
def test_a_plain_file_gets_no_note(saved, form):
    assert read_demand(saved(FORMS[form]), CITIES).notes == ()


@pytest.mark.parametrize(
    "content",
    [
        '[{"source": "Lima", "target": "Tokyo", "value": 1}]',
        "<demands>\n<demand><source>Lima</source></demand>\n</demands>",
        "Lima:\n  Tokyo: 1\nTokyo:\n  Lima: 2\n",
        b"\x93NUMPY\x01\x00",
    ],
)
def test_another_form_is_told_the_forms_that_are_read(saved, content):
    with pytest.raises(InputError, match=r"Demand is read from .*Excel.*LEOCraft"):
        read_demand(saved(content), CITIES)


@pytest.mark.parametrize(
    ("top", "gbps"),
    [
        ("from,to,demand_mbps", 0.5),
        ("from,to,DEMANDMBPS", 0.5),
        ("from,to,trafficKbps", 0.0005),
        ("from,to,Rate (Tb/s)", 500_000),
        ("from,to,bps", 5e-7),
        ("from,to,Rate [MB/s]", 4),
        ("from,to,Demand (Gbit)", 500),
        ("from,to,volume\n,,Mbit/s", 0.5),
        ("Demand in megabits per second\nfrom,to,volume", 0.5),
        ("Demand in Mbit/s\nfrom,to,gbps", 500),
        ("Plans of 100 Mbps in GB\nfrom,to,volume", 500),
    ],
)
def test_a_stated_unit_gives_gbps(saved, top, gbps):
    demand = read_demand(saved(top + "\nLima,Tokyo,500\n"), CITIES, needs_rate=True)
    assert demand.volume.tolist() == [pytest.approx(gbps)]
    assert any("converted" in note for note in demand.notes) == (gbps != 500)


@pytest.mark.parametrize("content", ["Mbit/s" + LABELLED, "# Mbps\n" + BARE])
def test_a_matrix_may_state_its_unit(saved, content):
    assert read_demand(saved(content), CITIES).volume.sum() == pytest.approx(0.01075)


def test_bytes_can_be_scaled_but_are_no_rate(saved):
    path = saved("from,to,bytes\nLima,Tokyo,500\n")
    assert read_demand(path, CITIES).volume.tolist() == [500]
    with pytest.raises(InputError, match="'bytes' is no rate"):
        read_demand(path, CITIES, needs_rate=True)


@pytest.mark.parametrize("rows", ["7,3,10\n3,5,20\n", "7,3,10\n3,5,20\n5,7,2\n", "7 3 1.5 0\n"])
def test_pairs_of_ids_are_asked_for_a_header(saved, rows):
    with pytest.raises(InputError, match=r"pairs of ids.*source,destination,volume") as refusal:
        read_demand(saved(rows), CITIES)
    assert "matrix" not in str(refusal.value)


@pytest.mark.parametrize("rows", ["0,3,5\n7,0,3\n5,7,0\n", "1,3,5\n7,2,3\n5,7,4\n"])
def test_a_matrix_of_whole_numbers_is_not_taken_for_pairs(saved, rows):
    assert as_matrix(read_demand(saved(rows), CITIES))[1][0] == 7


def test_numbers_are_positions_where_cities_have_no_ids(saved):
    demand = read_demand(saved('{"G-0_G-2": 1}'), replace(CITIES, ids=None))
    assert (demand.source[0], demand.destination[0]) == (0, 2)
    assert "0 is São Paulo" in demand.notes[0]


def test_built_in_cities_of_one_name_are_told_apart_by_country(saved):
    world = world_cities()
    demand = read_demand(saved('from,to,gbps\n"Hyderabad, PK",Tokyo,1\n'), world)
    assert world.countries[demand.source[0]] == "PK"
    with pytest.raises(InputError, match="line 2: 2 cities are named 'Hyderabad'"):
        read_demand(saved("from,to,gbps\nHyderabad,Tokyo,1\n"), world)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("4.25", "-4"), "line 5: the demand -4 is negative"),
        (TABLE.replace("4.25", "NaN"), "line 5: the demand 'NaN' is not a finite number"),
        (TABLE.replace("TOKYO", "Tokio"), "line 3: no city is named 'Tokio'. Did you mean 'Tokyo'"),
        (TABLE.replace("volume", "colour"), "line 1: no column is headed volume"),
        ("from,to,volume,step\nLima,Tokyo,1,0.5\n", "line 2: the step '0.5'"),
        ('from,to,volume\nLima,Tokyo,"1,234"\n', "line 2: the demand '1,234' reads two ways"),
        ("from,to,volume\nLima,Tokyo,0\n", "line 2: there is no demand above 0"),
        ("0,1\n1,0\n", "line 1: this matrix has 2 rows and no labels, but there are 3 cities"),
        (BARE.replace("3,0,0", "3,0"), "line 2: the demand to Tokyo is missing"),
        (LABELLED.rpartition("Tokyo,")[0], "line 1: a matrix must be square"),
        (LABELLED.replace("\nLima", "\nTokyo"), "line 4: 'Tokyo' labels a matrix twice"),
        (JSON.replace(": 3", ": NaN"), "entry 3: the demand of 'G-3_G-7' 'nan'"),
        (JSON.replace("G-5_", "G-9_"), "entry 4: no city has the id 'G-9'"),
        (JSON.replace("G-5_", "G-7_"), "entry 4: 'G-7_G-3' is given twice"),
        (JSON[:30], "line 3: this is not valid JSON"),
        ('{"error": "rate limit"}', "entry 1: 'error' is not an entry"),
        (
            pd.DataFrame({"src": [7, 3], "dst": [3, 5], "volume": [1, -1]}).to_parquet(),
            "row 2: the demand -1 is negative",
        ),
    ],
    ids=lambda value: "Parquet" if isinstance(value, bytes) else None,
)
def test_a_mistake_names_the_file_and_the_line(saved, content, message):
    with pytest.raises(InputError, match=f"input.dat, {message}"):
        read_demand(saved(content), CITIES)


def test_a_parquet_file_cut_short_is_refused(saved):
    with pytest.raises(InputError, match="damaged or cut short"):
        read_demand(saved(FORMS["table in Parquet"][:-20]), CITIES)


@pytest.mark.parametrize("form", ["table", "matrix", "LEOCraft"])
def test_too_many_entries_are_refused(saved, monkeypatch, form):
    monkeypatch.setattr(demand_entries, "MAX_ENTRIES", 3)
    with pytest.raises(InputError, match="past the limit of 3 entries"):
        read_demand(saved(FORMS[form]), CITIES)


def test_too_many_lines_are_refused_before_any_is_read(saved):
    with pytest.raises(InputError, match="past the limit of 10,000,000 lines"):
        read_demand(saved("x\n" * 10_000_001), CITIES)


def test_leocrafts_demand_adds_up():
    cities = read_cities(sample_file("leocraft/cities_top_100.csv"))
    demand = read_demand(sample_file("leocraft/traffic_gbps_100.json"), cities)
    assert len(demand.volume) == 9900
    assert demand.volume.sum() == pytest.approx(28_468.9, abs=0.05)
