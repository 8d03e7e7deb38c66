import base64
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

from dtar.catalogue.routers import ROUTERS, router_row
from dtar.config.loading import changed_keys, load_config
from dtar.network.build import build_network
from dtar.network.earth import zenith
from dtar.network.graph.domains import DomainGraph
from dtar.report.domain_layout import central_satellites, domain_colours, node_places
from dtar.report.packing import MOST_FRAMES, MOST_VALUES, shown_steps
from dtar.report.provenance import repeating_commands
from dtar.report.world_map import map_data, mapped_places


def test_importing_the_report_loads_no_heavy_library():
    code = "import sys, dtar.report; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"torch", "ray", "plotly", "pandas"} & set(loaded.stdout.split())


def test_every_router_has_a_colour_and_no_built_in_one_shares_it():
    colours = [router_row(name).colour for name in (*ROUTERS, "somebody's own")]
    assert len(set(colours)) == len(colours)
    assert all(re.fullmatch("#[0-9a-f]{6}", colour) for colour in colours)


@pytest.mark.parametrize("planes, slots", [(2, 2), (1, 24), (12, 1), (6, 24)])
def test_domains_are_drawn_apart_and_unlike_their_neighbours(planes, slots):
    constellation = build_network(load_config()).constellation
    labels = constellation.plane // planes * (24 // slots) + constellation.slot // slots
    graph, places = DomainGraph(labels, constellation.links), node_places(constellation, labels)
    colours = np.array(domain_colours(graph))[graph.edges]
    apart = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(len(places))
    assert (colours[:, 0] != colours[:, 1]).all()
    assert ((places > 0) & (places < 1)).all()
    assert apart.min() > 0.03
    assert labels[central_satellites(constellation, labels)].tolist() == list(range(graph.domains))


def test_the_map_puts_each_satellite_over_its_place():
    network = build_network(load_config())
    graph = DomainGraph(network.constellation.plane, network.constellation.links)
    data = map_data(network, graph, mapped_places(network.cities))
    degrees = np.frombuffer(base64.b64decode(data["centidegrees"]), "<i2").reshape(144, -1, 2) / 100
    position = network.positions_km(data["seconds"][77])
    expected = position / np.linalg.norm(position, axis=1, keepdims=True)
    assert zenith(degrees[77, :, 1], degrees[77, :, 0]) == pytest.approx(expected, abs=2e-4)


def test_long_days_and_huge_networks_get_fewer_frames():
    assert len(shown_steps(144, 2 * 1_584)) == 144
    assert len(shown_steps(1_440, 10)) == MOST_FRAMES
    assert len(shown_steps(144, 24_000)) * 24_000 <= MOST_VALUES


def test_the_printed_commands_give_the_same_config(untrained_run, tmp_path, monkeypatch):
    cities = tmp_path / "it's $(my) cities.csv"
    cities.write_text("name,lat,lon\nLima,-12,-77\nOslo,60,11\nPerth,-32,116\n")
    folder = untrained_run(
        f"traffic.cities={cities}",
        "train.learning_rate=0.00001",
        "agent.features=[]",
        evaluation=["evaluate.routers=ecmp,dijkstra", "routing.telemetry_delay=2"],
    )
    commands = [shlex.split(line.replace("\\\n", "")) for line in repeating_commands(folder)]
    settings = [word for words in commands for word in words if "=" in word]
    monkeypatch.chdir(folder.path)
    assert [words[1] for words in commands] == ["partition", "evaluate", "report"]
    assert changed_keys(load_config(None, settings), folder.evaluated_config) == []
