import shutil
from contextlib import chdir
from pathlib import Path

import pytest

import dtar
from tests.release.folders import INPUTS, STORED
from tests.release.offered import BRIEF
from tests.support.commands import settings
from tests.support.in_process import call

MANUALS_CITIES = (
    "Manila,14.6,121.0,9\nDalian,38.9,121.6,5\nLondon,51.5,-0.1,9\nSydney,-33.9,151.2,5\n"
)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Copies a folder of a release into a working folder like the one that it was made in."""
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path / "own"))
    return lambda name: Path(shutil.copytree(STORED / name, name))


@pytest.fixture
def run(tmp_path_factory, tmp_path, monkeypatch):
    """A new `runs/default`, as the manual has it, in a working folder of the test's own."""
    made = tmp_path_factory.getbasetemp() / "program"
    if not (made / "runs/default/report.html").exists():
        with chdir(shutil.copytree(INPUTS, made, dirs_exist_ok=True)):
            Path("cities.csv").write_text((INPUTS / "cities.csv").read_text() + MANUALS_CITIES)
            extras = settings("evaluate.trace=true", "evaluate.bound_episodes=1")
            call("run", *BRIEF, *extras, "--out", "runs/default", "--force")
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "own"))
    return dtar.load_run("runs/default")
