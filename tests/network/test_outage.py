import numpy as np
import pytest

from dtar.config.loading import load_config, with_values
from dtar.config.schema import Config
from dtar.config.tree import may_change
from dtar.errors import InputError
from dtar.network.build import build_network
from dtar.network.earth import RADIUS_KM
from dtar.network.inspection import blocked_links
from dtar.network.orbits.names import SatelliteNames
from tests.support.orbit_files import CASES


def network(*overrides):
    return build_network(load_config(None, overrides))


def test_nothing_is_down_by_default():
    outage = network().outage
    assert [len(part) for part in outage[:2]] == [288, 576]
    assert not any(part.any() for part in outage)


def test_satellites_and_planes_go_down_and_the_links_stay_as_they_were():
    down = network("outage.satellites=3,p2-s1,P11-S1", "outage.planes=1")
    assert np.flatnonzero(down.outage.satellites).tolist() == [3, *range(24, 48), 49, 265]
    assert not down.outage.links.any()
    assert np.array_equal(down.constellation.links, network().constellation.links)


@pytest.mark.parametrize(
    "text", ["3-4,24-0", "[[4, 3], [P0-S0, 24]]", "P0-S3-P0-S4, P1-S0 - 0", "[3-4, 4-3, 0-24]"]
)
def test_links_are_given_by_their_ends(text):
    down = network(f"outage.links={text}")
    assert down.constellation.links[down.outage.links].tolist() == [[0, 24], [3, 4]]
    assert not down.outage.satellites.any()


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("satellites=288", "there is no satellite 288. They are numbered from 0 to 287"),
        ("satellites=-1", "there is no satellite -1"),
        ("satellites=P0-S24", "no satellite is named 'P0-S24'. Did you mean"),
        ("satellites=[true]", "a name or a whole number"),
        ("planes=12", "there is no plane 12. They are numbered from 0 to 11"),
        ("planes=-1", "the number of a plane"),
        ("links=3-5", r"'3-5' is no link. Satellite 3 \(P0-S3\) links to 2 \(P0-S2\), 4 "),
        ("links=3-300", "there is no satellite 300"),
        ("links=P0-S3-P0-S99", "no satellite is named 'P0-S99'"),
        ("links=3,4", "two satellites with a hyphen"),
        ("gateways=Atlantis", "Atlantis"),
    ],
)
def test_what_matches_nothing_is_refused(setting, cause):
    with pytest.raises(InputError, match=f"^outage.{setting.partition('=')[0]}.*{cause}"):
        network(f"outage.{setting}")


def test_a_name_that_satellites_share_is_refused_and_a_catalogue_number_is_a_name():
    names = SatelliteNames(["SAT", "SAT", "44713", "1-11", "11-1"])
    assert [names.find(text) for text in ("1", "44713", "11 1")] == [1, 2, 4]
    with pytest.raises(InputError, match="2 satellites are named 'sat'"):
        names.find("sat")


def test_a_stored_run_may_change_its_outage():
    config = load_config(None, ["outage.satellites=3,4", "outage.links=[[3, 4]]"])
    assert config == with_values(Config(), {"outage.satellites": [3, 4], "outage.links": "3-4"})
    assert all(may_change(Config, "outage.links", stage) for stage in ("train", "evaluate"))


def test_a_link_is_down_while_it_is_too_long():
    chord_km = 2 * (RADIUS_KM + 1450) * np.sin(np.pi / 24)
    ring = "constellation.planes=1", "routing.steps=2"
    assert network(*ring, f"constellation.max_link_km={chord_km + 1}").links_in_reach(60).all()
    short = network(*ring, f"constellation.max_link_km={chord_km - 1}")
    assert not short.links_in_reach(60).any()
    assert [link["share"] for link in blocked_links(short)] == [1] * 24


def test_only_the_links_that_are_too_long_are_down():
    short = network("constellation.max_link_km=3000")
    down = [~short.links_in_reach(seconds) for seconds in (0, 900)]
    for seconds, is_down in zip((0, 900), down, strict=True):
        a, b = short.positions_km(seconds)[short.constellation.links.T]
        assert np.array_equal(is_down, np.linalg.norm(a - b, axis=1) > 3000)
    assert (down[0] != down[1]).any()


def test_gateways_go_down_by_name():
    down = network("ground.gateways=builtin", "outage.gateways=sao paulo,Tokyo")
    assert set(np.array(down.gateways.names)[down.outage.gateways]) == {"São Paulo", "Tokyo"}
    with pytest.raises(InputError, match=r"^outage\.gateways: .*Tokio"):
        network("ground.gateways=builtin", "outage.gateways=Tokio")


def test_an_outage_names_the_users_own_satellites_and_links():
    own = [
        f"constellation.elements={CASES / 'three-lasers.tle'}",
        f"constellation.links_file={CASES / 'three-lasers.isls.txt'}",
    ]
    down = network(*own, "outage.satellites=DEMO 5", "outage.links=DEMO 12-DEMO 0")
    assert np.flatnonzero(down.outage.satellites).tolist() == [5]
    assert down.constellation.links[down.outage.links].tolist() == [[0, 12]]
    with pytest.raises(InputError, match="'1-13' is no link"):
        network(*own, "outage.links=1-13")
