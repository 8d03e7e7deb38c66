"""Linux on ARM, where pymetis has no wheel."""

import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from dtar import load_run
from tests.support.commands import SMALL, settings
from tests.support.in_process import call

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]


@pytest.fixture
def without_metis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)


@pytest.mark.parametrize(
    ("system", "machine", "installed"),
    [("linux", "aarch64", False), ("linux", "x86_64", True), ("darwin", "arm64", True)],
)
def test_pymetis_is_installed_wherever_it_has_a_wheel(system, machine, installed):
    (needed,) = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "pymetis")

    assert (
        needed.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == installed
    )


def test_the_reference_is_left_out_with_a_note(without_metis, tmp_path):
    said = call("partition", *settings(*SMALL, "partition.method=uniform"), "--out", tmp_path)
    call("report", tmp_path)

    assert "METIS reference is left out" in said.stderr
    assert "metis" not in set(load_run(tmp_path).table("references")["method"])


def test_the_method_says_what_to_install(without_metis, tmp_path):
    arguments = *settings(*SMALL, "partition.method=metis"), "--out", tmp_path / "run"

    assert "pip install pymetis" in call("partition", *arguments, expect=2).stderr
    assert not (tmp_path / "run").exists()
