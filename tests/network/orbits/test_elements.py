import pickle
import random
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import WGS72, Satrec

from dtar.errors import InputError
from dtar.network.earth import in_line_of_sight
from dtar.network.orbits import elements
from dtar.network.orbits.elements import constellation_from_file
from tests.support.orbit_files import (
    CASES,
    EPOCH,
    hypatia_text,
    kuiper_orbits,
    leaning,
    omm_csv,
    revolutions_per_day,
    sample_file,
    tle_lines,
    tle_text,
    walker_orbits,
    write_kuiper_tles,
)

DELTA = walker_orbits(12, 12)
STAR = walker_orbits(6, 11, 780, 86.4, spread_deg=190, first=1000)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("elements") / "orbits.tle"

    def read_orbits(orbits, shell=None, altitude_km=None):
        path.write_text(orbits if isinstance(orbits, str) else tle_text(orbits))
        return constellation_from_file(path, shell, altitude_km)

    return read_orbits


def check_network(constellation, objects, times=(0,)):
    links, planes = constellation.links, len(constellation.plane_sizes)
    graph = nx.Graph(links.tolist())
    assert constellation.satellites + len(constellation.left_out) == objects
    assert sorted(graph) == list(range(constellation.satellites))
    assert nx.is_connected(graph)
    assert graph.number_of_edges() == len(links)
    assert max(degree for _, degree in graph.degree) <= 4
    steps = set(np.diff(constellation.plane[links]).ravel())
    assert not constellation.shells[0].has_grid or steps <= (
        {0, 1} if constellation.pattern == "star" else {0, 1, planes - 1}
    )
    for seconds in times:
        assert in_line_of_sight(*constellation.positions_km(seconds)[links.T]).all()


@pytest.mark.parametrize(
    ("orbits", "pattern", "sizes", "links"),
    [
        (DELTA, "delta", [12] * 12, 288),
        (STAR, "star", [11] * 6, 121),
        (DELTA[:36] + DELTA[72:], "delta", [12] * 9, 204),
        (walker_orbits(1, 20), "delta", [20], 20),
    ],
    ids=["delta", "star", "three planes missing", "one plane"],
)
def test_an_even_constellation_gets_its_whole_grid(read, orbits, pattern, sizes, links):
    constellation = read(orbits)
    check_network(constellation, len(orbits), range(0, 86_400, 1700))
    assert (constellation.pattern, constellation.plane_sizes.tolist()) == (pattern, sizes)
    assert len(constellation.links) == links


def test_the_order_of_the_file_does_not_matter(read):
    shuffled = read(random.Random(0).sample(DELTA, len(DELTA)))
    assert shuffled.names == tuple(orbit.name for orbit in DELTA)
    assert shuffled.slot.tolist() == list(range(12)) * 12
    assert np.array_equal(shuffled.links, read(DELTA).links)


def test_an_equatorial_shell_is_one_ring_whatever_its_nodes(read):
    orbits = [
        replace(orbit, node_deg=(node := 97.0 * orbit.number), anomaly_deg=orbit.anomaly_deg - node)
        for orbit in walker_orbits(1, 20, 8062, 0.05)
    ]
    constellation = read(orbits)
    assert constellation.names == tuple(orbit.name for orbit in orbits)
    assert (constellation.plane_sizes.tolist(), len(constellation.links)) == ([20], 20)


def test_sets_of_different_ages_fall_into_the_same_planes(read):
    def aged(orbit):
        record, days = Satrec.twoline2rv(*tle_lines(orbit)), orbit.number % 9
        turn = np.degrees(-1440 * days)
        return replace(
            orbit,
            epoch=EPOCH - timedelta(days),
            node_deg=orbit.node_deg + record.nodedot * turn,
            anomaly_deg=orbit.anomaly_deg + (record.mdot + record.argpdot) * turn,
        )

    constellation = read([aged(orbit) for orbit in DELTA])
    assert (constellation.plane_sizes.tolist(), len(constellation.links)) == ([12] * 12, 288)


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(
    planes=st.integers(6, 14),
    inclination=st.sampled_from([33, 53, 70, 87.9, 97.6, 140]),
    spread=st.sampled_from([180, 360]),
    seed=st.integers(0, 999),
)
def test_planes_with_gaps_make_a_sound_network(read, planes, inclination, spread, seed):
    draw = random.Random(seed)
    orbits = [
        replace(orbit, node_deg=orbit.node_deg + draw.gauss(0, 0.2))
        for orbit in walker_orbits(planes, 20, 1200, inclination, spread_deg=spread)
        if draw.random() < 0.8
    ]
    constellation = read(orbits)
    check_network(constellation, len(orbits))
    assert (len(constellation.plane_sizes), constellation.left_out) == (planes, ())
    assert constellation.pattern == ("star" if spread == 180 else "delta")


def test_planes_that_meet_only_near_the_poles_are_still_joined(read):
    orbits = walker_orbits(6, 30, 560, 97.6)
    constellation = read(orbits)
    check_network(constellation, len(orbits))
    assert constellation.left_out == ()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"revolutions_per_day": revolutions_per_day(500)}, "still raising its orbit"),
        ({"revolutions_per_day": revolutions_per_day(1500)}, "above its shell"),
        ({"revolutions_per_day": 17.5}, "decayed"),
        ({"inclination_deg": 20}, "in no shell"),
        ({"eccentricity": 0.1}, "not in a circular orbit"),
        ({"name": "SAT DEB"}, "debris"),
        ({"node_deg": 15}, "a stray"),
        ({"epoch": EPOCH - timedelta(90)}, "stale"),
        ({"number": 1, "epoch": EPOCH - timedelta(1)}, "a duplicate: line 6 has newer"),
        ({"anomaly_deg": 0}, "a duplicate: the same orbit as SAT-1"),
    ],
)
def test_an_object_that_is_left_out_has_its_reason(read, change, reason):
    extra = replace(DELTA[0], **{"name": "EXTRA", "number": 999, "anomaly_deg": 7} | change)
    constellation = read([extra, *DELTA])
    assert constellation.names == tuple(orbit.name for orbit in DELTA)
    assert [name for name, _ in constellation.left_out] == [extra.name]
    assert constellation.left_out[0].reason.startswith(reason)


def test_a_satellite_that_falls_during_the_day_is_left_out(read):
    orbits = walker_orbits(1, 40, 300)
    constellation = read([replace(orbits[0], drag=0.5), *orbits[1:]])
    assert constellation.left_out == (("SAT-1", "decayed: by the end of the day"),)


def test_the_largest_shell_is_taken_and_the_others_are_listed(read):
    constellation = read(STAR + DELTA)
    assert constellation.satellites == len(DELTA)
    assert "largest shell, at 60°" in constellation.notes[0]
    assert "others are at 86.4°" in constellation.notes[0]
    assert {reason[:13] for _, reason in constellation.left_out} == {"another shell"}


def test_a_shell_is_picked_by_inclination_and_has_its_own_epoch(read):
    older = [replace(orbit, epoch=EPOCH - timedelta(400)) for orbit in STAR]
    constellation = read(DELTA + older, shell=86)
    assert (constellation.satellites, constellation.epoch) == (len(STAR), older[0].epoch)


def test_a_shell_that_is_not_there_is_an_error_that_lists_those_that_are(read):
    with pytest.raises(InputError, match=r"constellation.shell: .* no shell at 70°.*60°.*86.4°"):
        read(DELTA + STAR, shell=70)


def test_a_shell_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(elements, "MAX_SATELLITES", 100)
    with pytest.raises(InputError, match="144 satellites, past the limit of 100"):
        read(DELTA)


@pytest.mark.parametrize(
    ("orbits", "message"),
    [(DELTA[:1], "no two usable objects"), (walker_orbits(1, 4, 500), "too far apart")],
)
def test_orbits_that_make_no_network_are_refused(read, orbits, message):
    with pytest.raises(InputError, match=f"orbits.tle: .*{message}"):
        read(orbits)


def test_hypatias_form_links_each_slot_to_the_same_slot(tmp_path):
    kuiper = constellation_from_file(write_kuiper_tles(tmp_path / "kuiper.txt"), None)
    torus = nx.grid_2d_graph(34, 34, periodic=True)
    expected = sorted(sorted(34 * plane + slot for plane, slot in edge) for edge in torus.edges)
    assert kuiper.links.tolist() == expected
    assert kuiper.names == tuple(orbit.name for orbit in kuiper_orbits())
    assert kuiper.epoch == datetime(2000, 1, 1, tzinfo=UTC)


def test_hypatias_form_has_no_link_across_a_seam(read):
    constellation = read(hypatia_text(STAR, 6, 11))
    check_network(constellation, len(STAR))
    assert constellation.pattern == "star"


def test_a_stated_grid_keeps_the_links_that_are_out_of_sight_at_the_epoch(read):
    constellation = read(hypatia_text(walker_orbits(6, 12, 660, 88), 6, 12))
    assert len(constellation.links) == 144
    assert not in_line_of_sight(*constellation.positions_km(0)[constellation.links.T]).all()


def test_links_of_a_stated_grid_that_are_never_in_sight_are_left_out_with_a_note(read):
    # Three planes are missing, so the ring's closing links pass through the Earth.
    constellation = read(hypatia_text(walker_orbits(12, 12, 1200, 30)[:108], 9, 12))
    assert len(constellation.links) == 204
    assert "12 of the grid's 216 links are never in sight" in constellation.notes[1]


def test_a_stated_grid_that_the_orbits_belie_is_not_used(read):
    constellation = read(hypatia_text(random.Random(0).sample(DELTA, 144), 12, 12))
    assert np.array_equal(constellation.links, read(DELTA).links)
    assert "do not fit the grid" in constellation.notes[0]


def test_positions_are_those_of_sgp4_even_after_pickling(read):
    orbits = [replace(orbit, drag=3e-4, eccentricity=1e-3) for orbit in STAR]
    constellation = read(orbits)
    constellation.positions_km(0)
    positions = pickle.loads(pickle.dumps(constellation)).inertial_km(50_000)
    by_name = {orbit.name: Satrec.twoline2rv(*tle_lines(orbit), WGS72) for orbit in orbits}
    expected = [by_name[name].sgp4_tsince(50_000 / 60)[1] for name in constellation.names]
    np.testing.assert_allclose(positions, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("seconds", [3e8, 1e18, float("nan")])
def test_a_time_that_the_orbits_do_not_reach_is_an_error(read, seconds):
    constellation = read([replace(orbit, drag=1e-3) for orbit in walker_orbits(1, 40, 400)])
    with pytest.raises(InputError, match="The orbits do not hold"):
        constellation.inertial_km(seconds)


@pytest.mark.parametrize(
    ("name", "shell", "objects", "satellites", "planes", "sizes", "pattern"),
    [
        ("elements/iridium-next.tle", None, 80, 67, 6, (11, 12), "star"),
        ("elements/oneweb.tle", None, 636, 620, 12, (48, 61), "star"),
        ("elements/starlink.tle", None, 5293, 1526, 72, (15, 29), "delta"),
        ("elements/starlink.tle", 53.05, 5293, 1413, 72, (15, 29), "delta"),
        ("elements/starlink.tle", 43, 5293, 1106, 28, (25, 65), "delta"),
        ("elements/starlink-2026-04.tle", 53.16, 10_238, 2491, 56, (12, 63), "delta"),
        ("elements/kuiper-2026-04.tle", None, 210, 139, 85, (1, 3), "delta"),
        ("hypatia/starlink_tles_25x25.txt", None, 625, 625, 25, (25, 25), "delta"),
    ],
)
def test_real_files_give_their_known_planes(
    name, shell, objects, satellites, planes, sizes, pattern
):
    constellation = constellation_from_file(sample_file(name), shell)
    check_network(constellation, objects, range(0, 86_400, 1700))
    assert constellation.satellites == pytest.approx(satellites, rel=0.002)
    assert (len(constellation.plane_sizes), constellation.pattern) == (planes, pattern)
    assert (
        sizes[0] <= constellation.plane_sizes.min() <= constellation.plane_sizes.max() <= sizes[1]
    )


@pytest.mark.parametrize(
    ("name", "altitude_km", "objects", "satellites", "planes", "reasons"),
    [
        ("paired-planes.tle", None, 268, 268, 22, set()),
        ("same-epoch-twice.tle", None, 67, 66, 6, {"a duplicate"}),
        ("lone-drifter.tle", None, 67, 66, 6, {"a stray"}),
        ("one-per-plane.tle", None, 144, 144, 144, set()),
        ("same-inclination.tle", None, 22, 12, 1, {"another shell"}),
        ("same-inclination.tle", 8060, 22, 10, 1, {"another shell"}),
        ("bstar-two-digit-exponent.tle", None, 66, 66, 6, set()),
        ("no-checksums.tle", None, 66, 66, 6, set()),
        ("omm.kvn", None, 8, 8, 1, set()),
    ],
)
def test_files_made_after_real_ones(name, altitude_km, objects, satellites, planes, reasons):
    constellation = constellation_from_file(CASES / name, None, altitude_km)
    check_network(constellation, objects, range(0, 86_400, 170))
    assert (constellation.satellites, len(constellation.plane_sizes)) == (satellites, planes)
    assert {reason.partition(":")[0] for _, reason in constellation.left_out} == reasons


@pytest.mark.parametrize("seed", range(3))
def test_satellites_strewn_over_a_shell_are_joined_by_lasting_links(read, seed):
    draw = random.Random(seed)
    orbits = [
        replace(orbit, node_deg=draw.uniform(0, 360), anomaly_deg=draw.uniform(0, 360))
        for orbit in walker_orbits(300, 1, 630, 52)
    ]
    constellation = read(orbits)
    check_network(constellation, 300, range(0, 86_400, 170))
    assert constellation.satellites == 300
    assert "no full planes" in constellation.notes[-1]
    cells = set(zip(*constellation.grid, strict=True))
    assert (len(cells), len(constellation.grid.column_sizes)) == (300, 17)


def test_planes_too_thin_to_link_along_are_linked_across(read):
    constellation = read(walker_orbits(36, 5, 630, 52))
    check_network(constellation, 180, range(0, 86_400, 170))
    assert (constellation.plane_sizes.tolist(), constellation.left_out) == ([5] * 36, ())


def test_joined_downloads_give_the_newest_set_of_each_object(read):
    older = [replace(orbit, epoch=EPOCH - timedelta(1)) for orbit in DELTA]
    reissued = [replace(orbit, anomaly_deg=orbit.anomaly_deg + 1e-4) for orbit in DELTA]
    constellation = read(older + DELTA + reissued + DELTA)
    assert (constellation.names, constellation.epoch) == (read(DELTA).names, EPOCH)
    assert [reason[:11] for _, reason in constellation.left_out] == ["a duplicate"] * 3 * 144


def test_objects_without_numbers_are_known_by_their_names(read):
    minute_deg = 360 * DELTA[0].revolutions_per_day / 1440
    older = [
        replace(
            one, epoch=EPOCH - timedelta(minutes=9), anomaly_deg=one.anomaly_deg - 9 * minute_deg
        )
        for one in DELTA
    ]
    constellation = read(omm_csv([replace(one, number="") for one in older + DELTA]))
    assert (constellation.satellites, len(constellation.left_out)) == (144, 144)


def test_a_generated_file_may_give_all_objects_one_number_and_name(read):
    assert read([replace(orbit, number=1, name="SAT") for orbit in DELTA]).satellites == 144


@pytest.mark.parametrize("name", [None, "SAT"])
def test_satellites_of_one_number_that_cross_are_both_kept(read, name):
    orbits = [
        replace(one, number=1, name=name or one.name, anomaly_deg=30 * (at % 12))
        for at, one in enumerate(DELTA)
    ]
    assert read(orbits).satellites == 144


def test_sets_of_one_made_up_number_may_differ_in_age(read):
    orbits = [replace(one, number=1, epoch=EPOCH - timedelta(seconds=one.number)) for one in DELTA]
    assert read(orbits).satellites == 144


def test_a_shell_whose_inclination_varies_with_the_node_is_one_delta(read):
    constellation = read(leaning(DELTA))
    assert (constellation.plane_sizes.tolist(), constellation.pattern) == ([12] * 12, "delta")
    assert len(constellation.links) == 288


def test_a_bad_set_is_among_those_left_out(read):
    constellation = read(tle_text(DELTA).replace("60.0000", "61.0000", 1))
    check_network(constellation, 144)
    assert constellation.left_out[0].name == "SAT-1"


def test_an_altitude_picks_a_shell_or_a_group_that_waits_below_one(read):
    orbits = (
        DELTA + walker_orbits(8, 12, 1400, first=500) + walker_orbits(1, 20, 700, first=900) + STAR
    )
    sizes = [read(orbits, 60, altitude_km).satellites for altitude_km in (1200, 1390, 700)]
    assert sizes == [144, 96, 20]
    with pytest.raises(InputError, match=r"shell_altitude_km: .* no shell at 60° and 780 km"):
        read(orbits, 60, 780)


def test_all_shells_make_one_fleet_of_the_shells_as_they_are_alone(read):
    sparse = walker_orbits(2, 4, 500, 30, first=2000)
    orbits = STAR + sparse + DELTA
    fleet = read(orbits, "all")
    assert fleet.shell.tolist() == [0] * 144 + [1] * 66
    assert fleet.plane_sizes.tolist() == [12] * 12 + [11] * 6
    assert np.array_equal(*fleet.shell[fleet.links.T])
    for part, own, alone in zip(
        fleet.split(), fleet.shell_slices, (read(DELTA), read(STAR)), strict=True
    ):
        assert (part.names, part.pattern) == (alone.names, alone.pattern)
        assert np.array_equal(part.links, alone.links)
        assert np.array_equal(fleet.positions_km(900)[own], alone.positions_km(900))
    assert [name for name, _ in fleet.left_out] == [orbit.name for orbit in sparse]
    assert "is not used: its 8 satellites are too far apart" in fleet.notes[1]
