"""A name that the terminal cannot encode ends no command."""

import io
import json
import os
import sys

import pytest
import yaml

from dtar.progress import progress
from tests.support.commands import dtar, settings


@pytest.fixture
def on_cp1252(tmp_path):
    path = tmp_path / "cities.csv"
    path.write_text(
        "name,lat,lon\nUtqiaġvik,71.3,-156.8\nParis,48.9,2.4\nTokyo,35.7,139.7\n", "utf-8"
    )

    def run(*arguments, cities=path, expect=0):
        overrides = settings(f"traffic.cities={cities}", "routing.steps=2")
        environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
        return dtar(*arguments, *overrides, expect=expect, env=environment, encoding="cp1252")

    return run


def test_results_spell_out_the_letter(on_cp1252):
    assert "Utqia\\u0121vik" in on_cp1252("inspect", "kuiper").stdout


def test_json_keeps_the_name(on_cp1252):
    facts = json.loads(on_cp1252("inspect", "kuiper", "--json").stdout)
    assert facts["coverage"]["uncovered_cities"][0]["name"] == "Utqiaġvik"


def test_a_printed_config_keeps_the_path(on_cp1252, tmp_path):
    (path := tmp_path / "ġ.csv").write_text("name,lat,lon\nParis,48.9,2.4\n")
    config = yaml.safe_load(on_cp1252("config", cities=path).stdout)
    assert config["traffic"]["cities"] == str(path)


def test_an_error_spells_out_the_letter(on_cp1252):
    assert "\\u0121.csv" in on_cp1252("inspect", cities="ġ.csv", expect=2).stderr


def test_progress_spells_out_the_letter_on_a_programs_own_stream(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stderr", stream)
    with progress("Utqiaġvik", 1, "steps"):
        assert stream.buffer.getvalue() == b"Utqia\\u0121vik: 0 of 1 steps\n"
