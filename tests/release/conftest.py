import shutil
from pathlib import Path

import pytest

from tests.release.folders import STORED


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Copies a folder of the release into a working folder like the one that it was made in."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "cities.csv", tmp_path)
    return lambda name: Path(shutil.copytree(STORED / name, name))
