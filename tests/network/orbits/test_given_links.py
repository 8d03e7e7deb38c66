import random
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from dtar.config.loading import load_config
from dtar.errors import InputError
from dtar.network.build import build_network
from dtar.network.orbits.elements import constellation_from_file
from dtar.network.orbits.readers import link_file
from tests.support.orbit_files import CASES, EPOCH, omm_json, tle_text, walker_orbits

PAIRS = np.loadtxt(CASES / "three-lasers.isls.txt", dtype=int).tolist()
LINKS = sorted(map(sorted, PAIRS))
HYPATIA = f"constellation.elements={CASES / 'three-lasers.tle'}"
WALKER = "constellation.planes=8", "constellation.per_plane=12"
ORBITS = walker_orbits(8, 12, 2000, first=40_000)
OTHER_SHELL = walker_orbits(6, 11, 780, 86.4, spread_deg=180, first=50_000)
SHUFFLED = random.Random(0).sample(ORBITS, len(ORBITS))
NAMED = [(ORBITS[a].name, ORBITS[b].name) for a, b in PAIRS]


def rows(form="{} {}", pairs=PAIRS):
    return "".join(form.format(*pair) + "\n" for pair in pairs)


def built(path, *overrides):
    config = load_config(None, [f"constellation.links_file={path}", *overrides])
    return build_network(config).constellation


def named_links(constellation):
    return {frozenset(pair) for pair in np.array(constellation.names)[constellation.links].tolist()}


@pytest.fixture
def read(tmp_path, saved):
    def read_both(orbits, links, shell=None):
        path = tmp_path / "orbits.tle"
        path.write_text(orbits if isinstance(orbits, str) else tle_text(orbits))
        links = saved(links) if isinstance(links, str) else links
        return constellation_from_file(path, shell, links_file=links)

    return read_both


@pytest.mark.parametrize("orbits", [[HYPATIA], WALKER], ids=["Hypatia", "Walker"])
def test_hypatias_list_gives_three_links_to_each_satellite(orbits):
    made = built(CASES / "three-lasers.isls.txt", *orbits)
    assert made.links.tolist() == LINKS
    assert np.bincount(made.links.ravel()).tolist() == [3] * 96
    assert "The links are those of three-lasers.isls.txt." in made.notes


FORMS = {
    "both ways": rows() + rows("{1} {0}"),
    "comments": "# from here to there\n#a b\n" + rows("  {}   {} # a link"),
    "networkx": rows("{} {} {{}}"),
    "lengths": rows("{}\t{}\t1234.5"),
    "floats": "a,b\n" + rows("{}.0,{}.0"),
    "title": "Links of the design\n\nSatellite 1;Satellite 2;km\n" + rows("{};{};1200"),
    "other columns first": "id,target,source\n" + rows("7,{},{}"),
    "unknown headings": "left,right\n" + rows("{},{}"),
    "names": rows("DEMO {},DEMO {}"),
    "quoted names": rows('"DEMO {}" "DEMO {}"'),
    "a name and a number": "from\tto\n" + rows("demo-{}\t{}"),
    "catalogue numbers": rows(pairs=np.array(PAIRS) + 1),
    "Windows": rows().replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_text_gives_the_same_links(saved, form):
    assert built(saved(FORMS[form]), HYPATIA).links.tolist() == LINKS


def test_excel_and_parquet_give_the_same_links(tmp_path):
    table = pd.DataFrame(PAIRS, columns=["sat_a", "sat_b"])
    table.to_excel(tmp_path / "links.xlsx")
    table.to_parquet(tmp_path / "links.parquet")
    for name in ("links.xlsx", "links.parquet"):
        assert built(tmp_path / name, *WALKER).links.tolist() == LINKS


def test_satellites_that_are_named_like_headings_are_a_link(read):
    made = read(walker_orbits(8, 12, 2000), rows("SAT-{},SAT-{}", np.array(PAIRS) + 1))
    assert len(made.links) == 144
    assert {"SAT-1", "SAT-2"} in named_links(made)


@pytest.mark.parametrize("orbits", [[HYPATIA], WALKER], ids=["Hypatia", "Walker"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows() + "5 96\n", "line 145: there is no satellite 96.* 0 to 95"),
        (rows() + "5 -1\n", "line 145: there is no satellite -1"),
        (rows() + "5 Sputnik\n", "line 145: no satellite is named 'Sputnik'"),
        ("Sputnik 5\n" + rows(), "line 1: no satellite is named 'Sputnik'"),
        (rows() + "5 5\n", "line 145: .* links to itself"),
        (rows() + "5\n", "line 145: a link needs two satellites"),
        (rows("{} {} 7"), "line 1: more than two cells could be satellites"),
        (rows(pairs=[pair for pair in PAIRS if 7 not in pair]), "7' has no link"),
        (rows(pairs=PAIRS[:96]), "leave the network in 8 pieces"),
        (rows() + rows(pairs=[(0, at) for at in range(1, 70)]), "past the limit of 64"),
        ("some words\n", "no row names a satellite"),
        ("", "empty"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_mistake_is_named(saved, orbits, text, cause):
    with pytest.raises(InputError, match=cause):
        built(saved(text), *orbits)


def test_too_many_rows_are_refused(saved, monkeypatch):
    monkeypatch.setattr(link_file, "MAX_PAIRS", 100)
    with pytest.raises(InputError, match="line 101: past the limit of 100 links"):
        built(saved(rows()), *WALKER)


def test_a_file_may_give_more_than_four_links_unless_three_terminals_are_asked_for(saved):
    path = saved(rows() + "0 2\n0 3\n")
    assert np.bincount(built(path, *WALKER).links.ravel())[0] == 5
    with pytest.raises(InputError, match=r"'P0-S0' has 5 links, and constellation\.terminals is 3"):
        built(path, *WALKER, "constellation.terminals=3")


def test_walker_shells_are_numbered_through_and_no_link_joins_two(saved):
    shells = "constellation.shells=[{planes: 8, per_plane: 12}, {planes: 8, per_plane: 12}]"
    text = rows() + rows(pairs=np.array(PAIRS) + 96)
    assert [part.links.tolist() for part in built(saved(text), shells).split()] == [LINKS] * 2
    with pytest.raises(InputError, match="line 289: 'P0-S0' and 'P8-S0' are in different shells"):
        built(saved(text + "0 96\n"), shells)


@pytest.mark.parametrize("write", [tle_text, omm_json])
@pytest.mark.parametrize(
    ("end", "note"),
    [
        (lambda orbit: orbit.name, "The links are those of"),
        (lambda orbit: orbit.number, "read as catalogue numbers"),
        (SHUFFLED.index, "read as positions in the orbit file"),
    ],
)
def test_objects_are_given_by_name_catalogue_number_or_position(read, write, end, note):
    made = read(write(SHUFFLED), rows(pairs=[(end(ORBITS[a]), end(ORBITS[b])) for a, b in PAIRS]))
    assert named_links(made) == set(map(frozenset, NAMED))
    assert note in made.notes[-1]


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_csv])
def test_a_runs_own_links_can_be_edited_and_given_back(read, tmp_path, write):
    own = read(SHUFFLED, None)
    write(pd.DataFrame(own.links[1:], columns=["a", "b"]), tmp_path / "links")
    made = read(SHUFFLED, tmp_path / "links")
    assert (made.names, made.links.tolist()) == (own.names, own.links[1:].tolist())
    assert "satellites.parquet" in made.notes[-1]


def test_numbers_that_fit_no_order_are_refused(read):
    scrambled = np.random.default_rng(1).permutation(96)[PAIRS]
    with pytest.raises(InputError, match="most links pass through the Earth"):
        read(SHUFFLED, rows(pairs=scrambled))
    assert len(read(SHUFFLED, "index_a index_b\n" + rows(pairs=scrambled)).links) == 144


def test_numbers_that_read_two_ways_need_a_heading(read):
    orbits, pairs = walker_orbits(8, 12, 2000), [(1, 2), (2, 3)]
    with pytest.raises(InputError, match=r"could be positions .* or catalogue numbers"):
        read(orbits, rows(pairs=pairs))
    for heading, first in ("norad_a norad_b\n", 1), ("index_a index_b\n", 2):
        made = read(orbits, heading + rows(pairs=pairs))
        assert made.names == tuple(f"SAT-{first + at}" for at in range(3))


def test_the_linked_objects_are_the_network(read):
    stray = replace(ORBITS[0], name="STRAY", number=7, node_deg=20)
    pairs = [pair for pair in NAMED if "SAT-40007" not in pair] + [("STRAY", "SAT-40000")]
    assert "STRAY" in dict(read([*ORBITS, stray], None).left_out)
    made = read([*ORBITS, stray], rows(pairs=pairs))
    assert named_links(made) == set(map(frozenset, pairs))
    ((name, reason),) = made.left_out
    assert (name, reason.partition(":")[0]) == ("SAT-40007", "not linked")


def test_the_links_of_a_decayed_object_are_left_out_with_a_note(read):
    orbits = [replace(ORBITS[0], keywords={"DECAY_DATE": "2024-02-01"}), *ORBITS[1:]]
    made = read(omm_json(orbits), rows(pairs=NAMED))
    assert named_links(made) == {frozenset(pair) for pair in NAMED if "SAT-40000" not in pair}
    assert "left out: 3, such as those of 'SAT-40000' (decayed)" in made.notes[-1]


def test_joined_downloads_are_linked_by_their_newest_sets(read):
    older = [replace(orbit, epoch=EPOCH - timedelta(days=1)) for orbit in ORBITS]
    made = read(older + ORBITS, rows(pairs=NAMED))
    assert (made.epoch, named_links(made)) == (EPOCH, set(map(frozenset, NAMED)))


def test_a_name_that_satellites_share_is_refused(read):
    orbits = [replace(ORBITS[0], name="SAT-40001"), *ORBITS[1:]]
    with pytest.raises(InputError, match="line 1: 'SAT-40001' is 2 satellites"):
        read(orbits, rows(pairs=[pair for pair in NAMED if "SAT-40000" not in pair]))


def test_a_damaged_orbit_file_is_not_counted_off(read):
    text = tle_text(ORBITS).replace("2 40005  60", "2 40005  61")
    with pytest.raises(InputError, match=r"cannot be counted off .* 'SAT-40005' is unreadable"):
        read(text, rows())
    with pytest.raises(InputError, match=r"named 'SAT-40005'.* 'SAT-40005' is unreadable"):
        read(text, rows(pairs=NAMED))


def test_a_file_of_several_shells_takes_the_links_of_those_that_are_chosen(read):
    both, other = ORBITS + OTHER_SHELL, named_links(read(OTHER_SHELL, None))
    text = rows(pairs=[*NAMED, *other])
    assert named_links(read(both, text, "all")) == other | set(map(frozenset, NAMED))
    assert named_links(read(both, text, 86.4)) == other
    with pytest.raises(InputError, match="in different shells"):
        read(both, text + "SAT-40000 SAT-50000\n", "all")
    with pytest.raises(InputError, match=r"links no two of its satellites.*constellation\.shell"):
        read(both, rows(pairs=other))
