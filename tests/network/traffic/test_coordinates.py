import json

import pytest

from dtar.errors import InputError
from dtar.io.numbers import NumberError
from dtar.network.traffic.degrees import parse_latitude, parse_longitude
from dtar.network.traffic.readers.cities import read_cities

PARTS = "A,44,54,0,N,110,45,0,W\nB,33,48,0,S,70,30,36,E\n"
SIDES = "A,44.9,N,110.75,W\nB,33.8,S,70.51,E\n"
SIGNED = "A,44.9,-110.75\nB,-33.8,70.51\n"
WESTWARD = "A,44.9,110.75\nB,-33.8,-70.51\n"
RADIANS = "A,0.78365283,-1.93295215\nB,-0.58992129,1.23063166\n"


def heads(*parts):
    return ",".join(["name", *(part.format(axis) for axis in ("Lat", "Lon") for part in parts)])


def as_json(header, rows):
    keys = header.split(",")
    return json.dumps([dict(zip(keys, row.split(","), strict=True)) for row in rows.split()])


TABLES = [
    (heads("{} Degrees", "{} Minutes", "{} Seconds", "{} Direction"), PARTS),
    (heads("{}_d", "{}_m", "{}_s", "{}_hem"), PARTS),
    (heads("{} (deg)", "{} (min)", "{} (sec)", "{}Dir"), PARTS),
    (heads("{}", "{} min"), "A,44,54,-110,45\nB,-33,48,70,30.6\n"),
    (heads("{}", "{} min"), "A,44.0,54.0,-110.0,-45.0\nB,-3.3E1,48,70,30.6\n"),
    ("name,Latitude,N/S,Longitude,E/W", SIDES),
    ("name,lat,lon,North or South,EW", "A,44.9,110.75,North,West\nB,33.8,70.51,South,East\n"),
    (heads("{}", "{} hemisphere"), "A,44.9,N,-110.75,W\nB,-33.8,S,70.51,E\n"),
    ("name,Latitude (°N),Longitude (°W)", WESTWARD),
    ("name,North latitude,West longitude", WESTWARD),
    ("name,latS,lon_w", "A,-44.9,110.75\nB,33.8,-70.51\n"),
    ("name,lat,Longitude (°W)", "A,44.9,110.75W\nB,-33.8,70.51E\n"),
    (heads("{} (rad)"), RADIANS),
    (heads("{}_radians"), RADIANS),
    ("name,lats,lons", SIGNED),
    ("name,Lat (S negative),Lon (-W)", SIGNED),
    ("name,Lat (N/S),Lon (+E/-W)", SIGNED),
    ("name,Lat (d m s),Lon (WGS 84)", SIGNED),
    ("name,lat,lon,lat_min,region", "A,44.9,-110.75,40,South\nB,-33.8,70.51,-35,North\n"),
]
FILES = [
    *(f"{header}\n{rows}" for header, rows in TABLES),
    *(as_json(*table) for table in TABLES),
    heads("{}", "Min", "Sec", "Dir") + "\n" + PARTS,
    "name,lat,,lon,,note\n" + SIDES,
    "name,lat,lon\n,[rad],[rad]\n" + RADIANS,
    "name,lat,lon\n,°N,°W\n" + WESTWARD,
    "name,lat,lon\nA,44°54'00\"N,110°45'00\"W\nB,33°48'00\"S,70°30'36\"E\n".encode("cp1252"),
]


@pytest.mark.parametrize("content", FILES, ids=lambda content: str(content[:40]))
def test_each_way_to_give_coordinates_gives_the_same_places(saved, content):
    cities = read_cities(saved(content))
    assert cities.latitude_deg.tolist() == pytest.approx([44.9, -33.8])
    assert cities.longitude_deg.tolist() == pytest.approx([-110.75, 70.51])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,lat,lon (W)\nA,1,-110\nB,2,-70\n", "counts west, yet all its values are negative"),
        ("name,lat (rad),lon\nA,44.9,1\n", "too large for radians"),
        ("name,lat,N/S,lon\nA,-44.9,N,1\n", "both negative and north"),
        ("name,lat,N/S,lon\nA,44.9,S,1\nB,3,X,4\n", "line 3: the latitude '3 X'"),
        ("name,lat,lat min,lon\nA,44,75,1\n", "more than 60 minutes"),
    ],
)
def test_parts_that_disagree_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_cities(saved(content))


@pytest.mark.parametrize(
    "text",
    [
        *("-23.5", "−23.5", "(23.5)", "23.5-", "23.5° S", "23,500s", "S 23.5", "23.5 South"),
        *("23°30'00\"S", "23° 30′ 0″ S", "-23°30'", "S23°30,0'", "23 30 00 S", "23-30-00S"),
        *("-23:30", "-23d30m00s", "23d30m00sS", "23º30'00''S"),
    ],
)
def test_each_way_to_write_south_gives_the_same_latitude(text):
    assert parse_latitude(text) == -23.5


@pytest.mark.parametrize("text", ["23 30", "23.5 W", "N", "23°30'00\"00"])
def test_what_is_no_clear_latitude_is_refused(text):
    with pytest.raises(NumberError):
        parse_latitude(text)


def test_longitudes_past_180_equal_their_western_form():
    assert [parse_longitude(text) for text in ("313.36389", "180", "360")] == [-46.63611, -180, 0]
