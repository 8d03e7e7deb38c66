"""The day of a demand file, and the files of a run that an earlier release made."""

import pytest

from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.errors import InputError
from dtar.network.build import build_network
from dtar.network.inspection import notes
from tests.support.place_files import places, workbook

PLACES = "name,lat,lon\nAlder,44.9,-110.75\nBirch,-33.8,-70.5\n"


@pytest.fixture
def config_of(tmp_path):
    def config(*settings, **files):
        for key, content in ({"cities": PLACES} | files).items():
            (tmp_path / key).write_bytes(content.encode() if isinstance(content, str) else content)
            settings += (f"traffic.{key}={tmp_path / key}",)
        return load_config(None, settings)

    return config


def stepped(steps, heading="step"):
    return f"from,to,volume,{heading}\n" + "".join(f"Alder,Birch,90,{step}\n" for step in steps)


def day(network):
    return network.config.routing.steps, network.config.routing.step_seconds


@pytest.mark.parametrize(
    ("demand", "settings", "expected"),
    [
        (stepped(range(24)), [], (24, 3600)),
        (stepped(range(1, 25)), [], (24, 3600)),
        (stepped(range(0, 1440, 60)), [], (24, 3600)),
        (stepped(range(288)), [], (288, 300)),
        (stepped(range(144)), [], (144, 600)),
        (stepped(range(168), "Hour"), [], (168, 3600)),
        (stepped(range(24)), ["routing.step_seconds=60"], (24, 60)),
        (stepped(range(24)), ["routing.steps=48"], (24, 600)),
        (stepped(range(24)), ["routing.steps=6"], (6, 600)),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_the_day_is_the_files_and_each_step_offers_the_mean(config_of, demand, settings, expected):
    network = build_network(config_of(*settings, "traffic.offered_gbps=file", demand=demand))
    assert day(network) == expected
    assert network.demand_model.totals(expected[0]).tolist() == [90] * expected[0]
    assert Snapshots(network).offered_gbps == 90
    assert build_network(network.config).config == network.config


def test_more_steps_than_a_day_can_have_are_refused(config_of):
    with pytest.raises(InputError, match="1,441 steps, past the limit of 1,440"):
        build_network(config_of(demand=stepped(range(1441))))


@pytest.mark.parametrize(
    ("cities", "then", "today"),
    [
        ("name,lat,lon (W)\nA,1,110\n", [("A", 1, 110, 1)], "was read as degrees west"),
        ("name,lat,lon\nA,1,2\n?,0,0\n", [("A", 1, 2, 1), ("?", 0, 0, 1)], "left out: 1"),
        ("0 0 0 0\n0 40 5 7\n", [("0", 0, 0, 1), ("40", 5, 7, 1)], "seems to be a grid"),
        (workbook(a=[["name", "y", "x", "pop"], ["A", 1, 2, "=3"]]), [("A", 1, 2, 1)], "formula"),
    ],
    ids=["west", "zero", "grid", "formula"],
)
def test_a_stored_run_keeps_its_places_and_is_told_of_todays(config_of, cities, then, today):
    network = build_network(config_of(cities=cities), literal=True)
    assert places(network.cities) == then
    assert any("This run keeps" in note and today in note for note in notes(network))


@pytest.mark.parametrize(
    ("demand", "total", "today"),
    [
        ("from,to,mbps\nAlder,Birch,500\n", 500, "converted to Gbit/s"),
        (stepped(range(24)), 90, "routing.steps is 24"),
        (stepped(range(24), "hour"), 24 * 90, "routing.steps is 24"),
        (stepped(range(1441)), 90, "would refuse"),
    ],
    ids=["unit", "steps", "hours", "long"],
)
def test_a_stored_run_keeps_its_demand_and_its_day(config_of, demand, total, today):
    network = build_network(config_of(demand=demand), literal=True)
    assert (day(network), network.demand_model.totals(144)[0]) == ((144, 600), total)
    assert today in network.outdated


def test_a_stored_run_whose_files_read_as_before_gets_no_note(config_of):
    assert build_network(config_of(demand=stepped(range(144))), literal=True).outdated is None


def test_a_stored_run_opens_though_its_names_are_now_decoded_otherwise(config_of):
    cities = "name,lat,lon\nTromsø,1,2\nMalmö,3,4\n".encode() + b"Z\xfcrich,5,6\n"
    config = config_of(cities=cities, demand="from,to,gbps\nMalmö,Tromsø,1\n")
    demand = build_network(config, literal=True).demand
    assert (demand.source[0], demand.destination[0]) == (1, 0)
    assert "for 'Malmö'" in demand.notes[0]


@pytest.mark.parametrize(
    ("cities", "today"),
    [
        ('[{"name": "A\tB", "lat": 1, "lon": 2}, {"name": "C\n", "lat": 3, "lon": 4},]', "a tab"),
        ('[{"name": "A B", "lat": 1, "lon": 2}][{"name": "C", "lat": 3, "lon": 4}]', "new line"),
    ],
    ids=["control-characters", "joined-lists"],
)
def test_a_stored_run_opens_though_its_json_is_now_refused(config_of, cities, today):
    network = build_network(config_of(cities=cities), literal=True)
    assert places(network.cities) == [("A B", 1, 2, 1), ("C", 3, 4, 1)]
    assert "would refuse" in network.outdated and today in network.outdated


def test_a_stored_run_opens_though_its_demand_in_json_is_now_refused(config_of):
    demand = build_network(config_of(demand='{"G-0_G-1\t": 7.5}'), literal=True).demand
    assert (demand.source[0], demand.destination[0], demand.volume[0]) == (0, 1, 7.5)
