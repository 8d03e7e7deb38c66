"""The first release stored only names, so its files must still lead to the same orbits."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from sgp4.io import fix_checksum

from dtar.network.orbits.elements import constellation_from_file
from dtar.network.orbits.restoring import Topology, from_names
from tests.support.orbit_files import EPOCH, leaning, omm_json, omm_xml, tle_text, walker_orbits

DELTA = walker_orbits(12, 12)
NAMES = tuple(orbit.name for orbit in DELTA)
TLE, JSON = tle_text(DELTA), omm_json(DELTA)


def changed(**changes):
    return [replace(orbit, **changes) for orbit in DELTA]


def topology_of(made, names):
    return Topology(names, made.shell, made.plane, made.slot, made.links)


def of_type_4(line):
    return fix_checksum(line[:62] + "4" + line[63:]) if line.startswith("1 ") else line


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("\n".join(map(of_type_4, TLE.splitlines())), NAMES),
        (tle_text(changed(name="-----")), ("-----",) * 144),
        (TLE.replace("SAT", "ŠAT").encode("cp1250"), tuple(f"Đ{name[1:]}" for name in NAMES)),
        (omm_json(changed(keywords={"TIME_SYSTEM": "TAI"})), NAMES),
        (JSON.replace("2024-03-01", "2023-426"), NAMES),
        ("// Our fleet\n" + JSON.replace("}\n]", "}, /* the last */\n]"), NAMES),
        (omm_json(changed(name="", number="")), tuple(f"line {2 + 12 * at}" for at in range(144))),
        (omm_xml(changed(keywords={"USER_DEFINED_DECAY_DATE": "2024-03-09"})), NAMES),
    ],
    ids=["type 4", "dashes", "code page", "TAI", "day 426", "comments", "nameless", "decayed"],
)
def test_a_file_that_is_now_read_otherwise_still_gives_the_stored_orbits(saved, text, names):
    made = constellation_from_file(saved(TLE), None)
    found = from_names(topology_of(made, names), saved(text))
    assert (found.names, found.epoch, found.left_out) == (names, EPOCH, ())
    np.testing.assert_allclose(found.positions_km(5000), made.positions_km(5000), atol=1e-6)


def test_a_run_on_a_part_of_a_shell_keeps_the_epoch_of_that_part(saved):
    orbits = leaning(DELTA)
    taken = orbits[:12] + orbits[72:]
    others = [replace(orbit, epoch=EPOCH + timedelta(hours=1)) for orbit in orbits[12:72]]
    made = constellation_from_file(saved(tle_text(taken)), None)
    found = from_names(topology_of(made, made.names), saved(tle_text(taken + others)))
    assert (found.satellites, found.epoch) == (84, EPOCH)
    np.testing.assert_allclose(found.positions_km(5000), made.positions_km(5000), atol=1e-6)
