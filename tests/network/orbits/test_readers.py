import json
from dataclasses import replace

import pytest
from sgp4.io import fix_checksum

from dtar.errors import InputError
from dtar.network.orbits.readers import element_set
from dtar.network.orbits.readers.element_file import read_orbits
from tests.support.orbit_files import (
    EPOCH,
    hypatia_text,
    omm_csv,
    omm_fields,
    omm_json,
    omm_xml,
    tle_text,
    walker_orbits,
)

# These numbers run from five digits into Alpha-5.
ORBITS = [replace(orbit, drag=-1.25e-4) for orbit in walker_orbits(2, 2, first=99_998)]
TLE, JSON, CSV, XML = (write(ORBITS) for write in (tle_text, omm_json, omm_csv, omm_xml))
LINES = TLE.splitlines()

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
    ("text", "message"),
    [
        (with_line(6, LINES[5][:40]), "line 6: the line is cut short"),
        (TLE[:-2], "line 12: the line is cut short"),
        (with_line(12, ""), "line 11: line 1 of an element set must be followed by its line 2"),
        (with_line(5, ""), "line 5: line 2 of an element set has no line 1"),
        (TLE + "SAT-5\n", "line 13: no element set follows 'SAT-5'"),
        (with_line(6, LINES[2]), "line 6: this line is of object 99998"),
        (with_line(3, LINES[2].replace("60.0", "61.0")), "line 3: the checksum"),
        (with_line(3, fix_checksum(LINES[2].replace("60.0", "6o.0"))), "line 3: columns 9 to 16"),
        (with_line(3, fix_checksum(LINES[2].replace(" 60.", "260."))), "line 3: the inclination"),
        (hypatia_text(ORBITS, 2, 3), "line 1: 2 planes of 3 make 6 satellites, but 4 follow"),
        ("No GP data found", "line 1: the file holds no orbits"),
        ("<!doctype html><title>503</title>", "line 1: this is an HTML page"),
        ("[]", "line 1: the file holds no orbits"),
        ("[" * 100_000, "line 1: this is not valid JSON"),
        (JSON[:300], r"line \d+: this is not valid JSON"),
        (JSON.replace("180.0", "NaN"), "line 14: in 'SAT-99999', MEAN_ANOMALY 'NaN'"),
        (CSV.replace("2024-03-01", "01/03/2024"), "line 2: in 'SAT-99998', EPOCH is '01/03/2024"),
        (CSV.replace("INCLINATION", "TILT"), "line 1: no column is headed INCLINATION"),
        (XML[:-30], "line 14: this is not valid XML"),
        ('<!DOCTYPE a [\n<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>', "line 2: XML that"),
        ("<a>" * 200, "line 1: nested past the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_names_the_file_and_the_line(saved, text, message):
    with pytest.raises(InputError, match=f"input.dat, {message}"):
        read_orbits(saved(text))


@pytest.mark.parametrize("form", ["TLE", "JSON", "CSV", "XML"])
def test_too_many_objects_are_refused(saved, monkeypatch, form):
    monkeypatch.setattr(element_set, "MAX_OBJECTS", 3)
    with pytest.raises(InputError, match="past the limit of 3 objects"):
        read_orbits(saved(FORMS[form]))
