import json
from dataclasses import replace

import pytest
from sgp4.io import fix_checksum

from dtar.errors import InputError
from dtar.network.orbits.readers import element_set, json_sets
from dtar.network.orbits.readers.element_file import read_orbits
from tests.support.orbit_files import (
    EPOCH,
    hypatia_text,
    omm_csv,
    omm_fields,
    omm_json,
    omm_kvn,
    omm_xml,
    tle_lines,
    tle_text,
    walker_orbits,
    without_checksums,
)

# These numbers run from five digits into Alpha-5.
ORBITS = [replace(orbit, drag=-1.25e-4) for orbit in walker_orbits(2, 2, first=99_998)]
TLE, JSON, CSV, XML = (write(ORBITS) for write in (tle_text, omm_json, omm_csv, omm_xml))
KVN = omm_kvn(ORBITS)
LINES = TLE.splitlines()


def as_json(record):
    return json.dumps([record(orbit) for orbit in ORBITS])


def in_sections(orbit):
    fields = list(omm_fields(orbit).items())
    data = {"meanElements": dict(fields[1:8]), "tleParameters": dict(fields[8:])}
    return {"metadata": dict(fields[:1]), "data": data}


FORMS = {
    "TLE": TLE,
    "TLE with 0 before names": TLE.replace("SAT", "0 SAT"),
    "TLE from Windows": TLE.replace("\n", "  \r\n\r\n").encode("utf-16"),
    "TLE with a title": "Our fleet\n# of March\n" + TLE,
    "Hypatia": hypatia_text(ORBITS, 2, 2),
    "JSON": JSON,
    "JSON with quoted numbers": omm_json(ORBITS, quoted=True),
    "JSON Lines": "\n".join(json.dumps(omm_fields(orbit)) for orbit in ORBITS),
    "JSON in a wrapper": f'{{"count": 4, "data": {JSON}}}',
    "JSON with a time zone": JSON.replace("T12:00:00.000000", "T14:00:00+02:00"),
    "JSON with a day of the year": JSON.replace("03-01T", "061T"),
    "CSV": CSV,
    "CSV with decimal commas": "Fleet\n" + CSV.replace(",", ";").replace(".", ","),
    "XML": XML,
    "XML with a namespace": XML.replace("<ndm>", '<ndm xmlns="urn:ccsds">').encode("utf-16"),
    "TLE without checksums": without_checksums(TLE),
    "TLE joined with no line end": tle_text(ORBITS[:2]).strip() + tle_text(ORBITS[2:]),
    "JSON joined": omm_json(ORBITS[:2]) + omm_json(ORBITS[2:]),
    "CSV joined": omm_csv(ORBITS[:2]) + omm_csv(ORBITS[2:]),
    "XML joined": omm_xml(ORBITS[:2]) + omm_xml(ORBITS[2:]),
    "KVN": KVN,
    "KVN with units": KVN.replace("= 60\n", "= 60 [deg]\r\n"),
    "KVN with no headers": KVN.replace("CCSDS_OMM_VERS = 2.0\n", ""),
    "TLE with names underlined": TLE.replace("\n1 ", f"\n{'-' * 69}\n1 "),
    "TLE with lines between sets": TLE.replace("SAT", "= = = =\nSAT"),
    "TLE with a title like XML": "<fleet of March>\n" + TLE,
    "JSON with each set in an object": as_json(lambda o: {"id": "a", "orbit": omm_fields(o)}),
    "JSON beside ground stations": json.dumps(
        {"name": "Fleet", "nodes": [{"name": "Lima", "lat": -12}] * 9 + json.loads(JSON)}
    ),
    "JSON by name": json.dumps({orbit.name: omm_fields(orbit) for orbit in ORBITS}),
    "JSON in OMM's sections": as_json(in_sections),
    "JSON with OMM and TLE": as_json(lambda o: omm_fields(o) | {"TLE_LINE1": tle_lines(o)[0]}),
    "JSON with a key for each line": as_json(
        lambda o: {"name": o.name, "tle_2": tle_lines(o)[1], "tle_1": tle_lines(o)[0]}
    ),
    "JSON with lists of lines": as_json(lambda o: [o.name, *tle_lines(o)]),
    "JSON with both lines in a string": as_json(
        lambda o: {"info": {"satname": o.name}, "tle": "\r\n".join(tle_lines(o))}
    ),
    "JSON with a whole file in a string": json.dumps({"name": "Fleet", "text": TLE}),
}


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], *([text] if text else []), *LINES[number:]])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_elements(saved, form):
    sets = read_orbits(saved(FORMS[form])).sets
    assert [(one.name, one.number) for one in sets] == [(o.name, o.number) for o in ORBITS]
    assert [one.elements for one in sets] == [
        (EPOCH, o.revolutions_per_day, 1e-7, 60, o.node_deg, 0, o.anomaly_deg, -1.25e-4)
        for o in ORBITS
    ]


def test_sets_of_two_lines_are_named_by_their_number(saved):
    sets = read_orbits(saved(tle_text(ORBITS, names=False))).sets
    assert [one.name for one in sets] == ["99998", "99999", "100000", "100001"]


def test_a_name_may_begin_with_a_digit(saved):
    assert read_orbits(saved(with_line(4, "1 KUNS-PF"))).sets[1].name == "1 KUNS-PF"


@pytest.mark.parametrize(
    ("columns", "drag"),
    [(" 87000-10", 0.87e-10), ("-87000-10", -0.87e-10), (" -12345-3", -0.12345e-3), (" " * 9, 0)],
)
def test_the_drag_term_may_have_an_exponent_of_two_digits(saved, columns, drag):
    line = fix_checksum(LINES[1][:52] + columns + LINES[1][61:])
    assert read_orbits(saved(with_line(2, line))).sets[0].elements.drag == drag


def test_lines_without_checksums_get_a_note(saved):
    assert read_orbits(saved(TLE)).notes == ()
    (note,) = read_orbits(saved(without_checksums(TLE))).notes
    assert note.startswith("8 lines of input.dat have no checksum, from line 2")


SECOND, LAST = ORBITS[1].name, ORBITS[3].name
WRONG_FIELD, OUT_OF_RANGE = (LINES[5].replace(" 60.", typed) for typed in (" 6o.", "260."))


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (with_line(6, LINES[5][:40]), SECOND, "line 6: the line is cut short"),
        (with_line(6, LINES[5].replace("60.0", "60.")), SECOND, "line 6: the line is cut short"),
        (TLE[:-9], LAST, "line 12: the line is cut short"),
        (with_line(12, ""), LAST, "line 11: line 1 of an element set must be followed by"),
        (with_line(6, ""), SECOND, "line 5: line 1 of an element set must be followed by"),
        (with_line(5, ""), SECOND, "line 5: line 2 of an element set has no line 1"),
        ("\n".join(LINES[:10]), LAST, f"line 10: no element set follows '{LAST}'"),
        (with_line(6, LINES[2]), SECOND, "line 6: this line is of object 99998"),
        (with_line(6, LINES[5].replace("60.0", "61.0")), SECOND, "line 6: the checksum"),
        (with_line(6, fix_checksum(WRONG_FIELD)), SECOND, "line 6: columns 9 to 16"),
        (with_line(6, fix_checksum(OUT_OF_RANGE)), SECOND, "line 6: the inclination"),
        (JSON.replace("180.0", "NaN", 1), SECOND, f"set 2: in '{SECOND}', MEAN_ANOMALY 'NaN'"),
        (CSV.replace(",180.0,99999", ",,99999"), SECOND, f"line 3: in '{SECOND}', MEAN_ANOMALY"),
        (XML.replace("180.0", "x", 1), SECOND, f"set 2: in '{SECOND}', MEAN_ANOMALY 'x'"),
        (KVN[:-120], LAST, f"line 42: in '{LAST}', "),
    ],
    ids=lambda value: value[:30],
)
def test_one_bad_set_is_left_out_and_named(saved, text, name, message):
    found = read_orbits(saved(text))
    assert [one.name for one in found.sets] == [o.name for o in ORBITS if o.name != name]
    assert [item.name for item in found.unreadable] == [name]
    assert found.unreadable[0].reason.startswith(f"unreadable: {message}")
    assert name in found.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "name,latitude,longitude\nLima,-12,-77\n",
        "******** Week 310 almanac for PRN-01 ********\nID: 01\nMean Anom(rad): 0.5\n",
        "CCSDS_OEM_VERS = 2.0\nOBJECT_NAME = A\n2026-04-10T12:00:00 7000 0 0 0 7.5 0\n",
        '[{"name": "Lima", "lat": -12}]',
        "[1, 2, 3]",
        "<kml><Placemark/></kml>",
    ],
)
def test_a_form_that_is_not_read_is_told_the_forms_that_are(saved, text):
    with pytest.raises(InputError, match=r"\(TLE\), or OMM as JSON, CSV, XML or KVN"):
        read_orbits(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TLE.replace("60.0", "61.0"), "line 3: the checksum"),
        ("\n".join(line[:60] for line in LINES), "line 2: the line is cut short"),
        (hypatia_text(ORBITS, 2, 3), "line 1: 2 planes of 3 make 6 satellites, but 4 follow"),
        ("No GP data found", "line 1: the file holds no orbits"),
        ("<!doctype html><title>503</title>", "line 1: this is an HTML page"),
        ("\n", "line 1: the file is empty"),
        ("[]", "line 1: the file holds no orbits"),
        ("// Ours\n" + JSON, "line 1: this is not valid JSON .it allows no comments"),
        (JSON[:-1] + ",]", "line 50: this is not valid JSON .*comma"),
        (JSON[:300], r"line \d+: this is not valid JSON"),
        (CSV.replace("2024-03-01", "01/03/2024"), "line 2: in 'SAT-99998', EPOCH is '01/03/2024"),
        (CSV.replace("INCLINATION", "TILT"), "line 1: no column is headed INCLINATION"),
        (XML[:-30], "line 14: this is not valid XML"),
        (XML + XML[:-30], "line 29: this is not valid XML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_the_file_and_the_line(saved, text, message):
    with pytest.raises(InputError, match=f"input.dat, {message}"):
        read_orbits(saved(text))


@pytest.mark.parametrize("form", ["TLE", "JSON", "CSV", "XML", "KVN"])
def test_too_many_objects_are_refused(saved, monkeypatch, form):
    monkeypatch.setattr(element_set, "MAX_OBJECTS", 3)
    with pytest.raises(InputError, match="past the limit of 3 objects"):
        read_orbits(saved(FORMS[form]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 100_000, "nested past the limit of 100"),
        ("[" * 101 + "]" * 101, "nested past the limit of 100"),
        ("<a>" * 101, "nested past the limit of 100"),
        ('<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>', "XML that declares"),
        (f"[{'1,' * 200_000}1]", "past the limit of 200,000 values"),
    ],
    ids=lambda value: value[:30],
)
def test_json_and_xml_are_held_to_their_limits(saved, monkeypatch, text, message):
    monkeypatch.setattr(json_sets, "MAX_VALUES", 200_000)
    with pytest.raises(InputError, match=f"input.dat: {message}"):
        read_orbits(saved(text))


@pytest.mark.parametrize("name", ["<unnamed>", "[1] SAT", '{"A"}'])
def test_a_first_name_may_begin_as_xml_or_json_does(saved, name):
    sets = read_orbits(saved(with_line(1, name))).sets
    assert [one.name for one in sets] == [name] + [orbit.name for orbit in ORBITS[1:]]


def stating(keyword, value, orbits=ORBITS[1:2]):
    return [replace(one, keywords={keyword: value}) if one in orbits else one for one in ORBITS]


@pytest.mark.parametrize("write", [omm_json, omm_csv, omm_xml, omm_kvn])
@pytest.mark.parametrize(
    ("keyword", "usual", "other"),
    [
        ("CENTER_NAME", "Earth", "MOON"),
        ("REF_FRAME", "TEME", "ICRF"),
        ("TIME_SYSTEM", "UTC", "TAI"),
        ("MEAN_ELEMENT_THEORY", "SGP/SGP4", "SGP4-XP"),
        ("EPHEMERIS_TYPE", "0", "4"),
    ],
)
def test_elements_that_sgp4_does_not_take_are_left_out(saved, write, keyword, usual, other):
    orbits = stating(keyword, usual, ORBITS)
    orbits[1] = stating(keyword, other)[1]
    ((name, reason),) = read_orbits(saved(write(orbits))).unreadable
    assert name == SECOND
    assert f"{keyword} is '{other}'" in reason
    with pytest.raises(InputError, match=f"{keyword} is '{other}'. Give SGP4's"):
        read_orbits(saved(write(stating(keyword, other, ORBITS))))


def test_a_tle_of_type_4_is_left_out(saved):
    text = with_line(5, fix_checksum(LINES[4][:62] + "4" + LINES[4][63:]))
    ((name, reason),) = read_orbits(saved(text)).unreadable
    assert name == SECOND
    assert "line 5: the ephemeris type in column 63 is '4' (SGP4-XP)" in reason


@pytest.mark.parametrize("write", [omm_json, omm_xml, omm_kvn])
@pytest.mark.parametrize("keyword", ["DECAY_DATE", "USER_DEFINED_DECAY_DATE"])
@pytest.mark.parametrize(
    ("date", "decayed"),
    [("2024-03-05", True), ("2024-065T01:00:00", True), ("2025-03-05 00:00", False), ("", False)],
)
def test_a_date_of_decay_is_read_in_each_form(saved, write, keyword, date, decayed):
    sets = read_orbits(saved(write(stating(keyword, date)))).sets
    assert [one.decayed for one in sets] == [False, decayed, False, False]


@pytest.mark.parametrize("day", ["2023-400", "2023-366", "2024-000"])
def test_a_day_that_its_year_does_not_have_is_no_date(saved, day):
    with pytest.raises(InputError, match=f"EPOCH is '{day}T"):
        read_orbits(saved(JSON.replace("2024-03-01", day)))
