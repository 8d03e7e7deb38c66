"""Runs on three terminals, and on the user's own links."""

import json
import shutil

import networkx as nx
import numpy as np
import pytest

from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.partition.offspring import InProcess
from dtar.partition.references import has_metis
from dtar.runs.folder import RunFolder
from dtar.stages.partitioning import Partitioning
from tests.support.in_process import call
from tests.support.orbit_files import CASES
from tests.support.validity import assert_valid_partition

ISLS = CASES / "three-lasers.isls.txt"
HYPATIA = [f"constellation.elements={CASES / 'three-lasers.tle'}"]
WALKER = ["constellation.planes=8", "constellation.per_plane=12"]
MESHES = {
    "three lasers": nx.read_edgelist(ISLS, nodetype=int),
    "one ring": nx.cycle_graph(96),
    "none in a plane": nx.circulant_graph(96, [12, 13]),
    "at random": nx.random_regular_graph(3, 96, seed=0),
    "eight links": nx.circulant_graph(96, [1, 11, 12, 13]),
}


def settings(*keys):
    return [part for key in ("routing.steps=2", *keys) for part in ("--set", key)]


@pytest.mark.parametrize("mesh", [*MESHES, "delta", "star"])
def test_every_method_gives_connected_domains(tmp_path, mesh):
    keys = [*WALKER, "routing.steps=2", "partition.pick=equal"]
    keys += ["partition.population=6", "partition.generations=2"]
    if mesh in MESHES:
        nx.write_edgelist(MESHES[mesh], tmp_path / "links.txt")
        keys += [f"constellation.links_file={tmp_path / 'links.txt'}"]
    else:
        keys += ["constellation.terminals=3", f"constellation.pattern={mesh}"]
    network = build_network(load_config(None, keys))
    stage = Partitioning(network)
    assert list(stage.references) == ["uniform", "metis"][: 1 + has_metis()]
    for labels in (*stage.references.values(), *stage.choose(InProcess()).front.labels):
        assert_valid_partition(labels, network.constellation.links, 6, 8, 24)


@pytest.mark.parametrize("orbits", [HYPATIA, WALKER], ids=["Hypatia", "Walker"])
def test_a_run_keeps_its_links_and_its_copy_of_the_file(tmp_path, orbits):
    own = shutil.copyfile(ISLS, tmp_path / "isls.txt")
    keys = settings(*orbits, f"constellation.links_file={own}", "partition.method=uniform")
    call("partition", *keys, "--out", tmp_path / "run")
    own.unlink()

    folder = RunFolder.open(shutil.move(tmp_path / "run", tmp_path / "moved"))
    links = sorted(np.sort(np.loadtxt(ISLS, dtype=int)).tolist())
    assert (folder.path / "inputs" / "isls.txt").read_bytes() == ISLS.read_bytes()
    assert folder.table("links").to_numpy().tolist() == links
    assert folder.network().constellation.links.tolist() == links


def test_inspect_shows_the_links_and_where_they_came_from():
    keys = settings(*HYPATIA, f"constellation.links_file={ISLS}")
    facts = json.loads(call("inspect", *keys, "--json").stdout)
    assert (facts["satellites"], facts["links"], facts["left_out"]) == (96, 144, [])
    assert f"The links are those of {ISLS.name}." in facts["notes"]
