"""`format-1-orbits/` was written by the first release, which took one satellite for two."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dtar.errors import InputError
from dtar.network.build import build_network
from dtar.network.orbits import elements
from dtar.network.orbits.elements import constellation_from_file
from dtar.network.orbits.restoring import Topology, from_names
from dtar.runs.folder import RunFolder
from dtar.runs.layout import ORBITS
from dtar.runs.requests import Request
from dtar.stages import pipeline
from tests.support.in_process import call
from tests.support.orbit_files import CASES, EPOCH, hypatia_text, tle_text, walker_orbits

STORED = Path(__file__).parent / "format-1-orbits"
DELTA = walker_orbits(8, 12)


@pytest.mark.slow
def test_a_run_of_the_first_release_keeps_its_satellites_links_and_figures(tmp_path):
    run = Path(shutil.copytree(STORED, tmp_path / "run"))
    folder = RunFolder.open(run)
    kept = folder.network().constellation
    assert (kept.satellites, kept.left_out) == (67, ())
    assert build_network(folder.config).constellation.satellites == 66
    assert np.array_equal(kept.links, folder.table("links"))

    call("evaluate", run)
    call("report", run)

    for table in ("episodes.parquet", "link_episodes.parquet"):
        stored = pd.read_parquet(STORED / table)
        pd.testing.assert_frame_equal(pd.read_parquet(run / table)[stored.columns], stored)


@pytest.mark.parametrize(
    "text",
    [
        tle_text(DELTA),
        tle_text([replace(orbit, name="SAT") for orbit in DELTA]),
        tle_text([replace(orbit, name=f"SAT-{orbit.number % 50}") for orbit in DELTA]),
        tle_text(DELTA + walker_orbits(6, 11, 780, 86.4, spread_deg=180)[::-1]),
        # The stray is newer than the rest, and so sets the epoch.
        tle_text(
            [*DELTA, replace(DELTA[0], number=999, node_deg=20, epoch=EPOCH.replace(hour=20))]
        ),
        hypatia_text(DELTA[::-1], 8, 12),
    ],
    ids=["plain", "one name", "names twice", "two shells", "a stray", "Hypatia"],
)
def test_names_planes_and_slots_lead_back_to_the_orbits(tmp_path, text):
    (path := tmp_path / "orbits.tle").write_text(text)
    made = constellation_from_file(path, None)
    topology = Topology(made.names, made.shell, made.plane, made.slot, made.links)
    found = from_names(topology, path)
    assert (found.epoch, found.pattern) == (made.epoch, made.pattern)
    assert len(found.left_out) == len(made.left_out)
    assert np.array_equal(found.positions_km(5000), made.positions_km(5000))
    with pytest.raises(InputError, match="cannot be found in this file"):
        from_names(topology._replace(names=("OTHER", *made.names[1:])), path)


@pytest.fixture(scope="module")
def gridless_run(tmp_path_factory):
    overrides = [f"constellation.elements={CASES / 'one-per-plane.tle'}", "routing.steps=6"]
    request = Request([*overrides, "partition.method=uniform"])
    return pipeline.run(None, tmp_path_factory.mktemp("gridless") / "run", request, whole=False)


def test_a_new_run_does_not_read_its_orbit_file_again(gridless_run, monkeypatch):
    made = build_network(gridless_run.config).constellation
    monkeypatch.delattr(elements, "read_orbits")
    kept = gridless_run.network().constellation
    for field in ("names", "epoch", "shells", "left_out", "notes"):
        assert getattr(kept, field) == getattr(made, field)
    for field in ("shell", "plane", "slot", "links", "grid"):
        assert np.array_equal(getattr(kept, field), getattr(made, field))


@pytest.mark.parametrize("content", [None, "{", json.dumps({"epoch": "2026-04-10", "shells": []})])
def test_a_lost_record_of_the_orbits_is_named(gridless_run, tmp_path, content):
    run = Path(shutil.copytree(gridless_run.path, tmp_path / "run"))
    (run / ORBITS).write_text(content) if content else (run / ORBITS).unlink()
    with pytest.raises(InputError, match=r"orbits.json is (missing|damaged)"):
        RunFolder.open(run).network()
