"""What a user's copy of the repository builds and installs. Nothing is downloaded."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support.namespaces import CHECKOUT, PACKAGES, require

FILES = "LICENSE", "MANIFEST.in", "Makefile", "README.md", "constraints.txt", "pyproject.toml"


@pytest.fixture
def unzipped(tmp_path):
    """As from a zip of the repository: each link is a file that holds its target's name."""
    for name in PACKAGES:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / name, tmp_path / name, symlinks=True, ignore=ignore)
    for name in FILES:
        shutil.copy(CHECKOUT / name, tmp_path)
    for name in PACKAGES[1:]:
        (tmp_path / "dtar" / name).unlink()
        (tmp_path / "dtar" / name).write_text(f"../{name}")
    return tmp_path


def test_a_wheel_built_without_links_has_every_file(unzipped):
    ours = {
        f"dtar/{path.relative_to(unzipped)}".replace("dtar/dtar/", "dtar/")
        for name in PACKAGES
        for path in (unzipped / name).rglob("*.*")
        if path.parent != unzipped / "cluster" or path.suffix == ".py"  # not the launcher's files
    }
    build = sys.executable, "-m", "build", "--no-isolation"  # The sdist, and from it the wheel.
    done = subprocess.run(build, cwd=unzipped, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

    (wheel,) = unzipped.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == ours


def failed_install(checkout, python=sys.executable):
    """pip has no index and no settings, so it finds no torch."""
    require("make")
    offline = {"PATH": os.environ["PATH"], "PIP_NO_INDEX": "1", "PIP_CONFIG_FILE": os.devnull}
    command = "make", "install", f"PYTHON={python}"
    done = subprocess.run(command, cwd=checkout, env=offline, capture_output=True, text=True)
    assert done.returncode == 2
    return done.stderr


@pytest.mark.slow
def test_a_failed_first_install_is_made_anew_and_a_failed_upgrade_is_kept(unzipped):
    venv = unzipped / ".venv"
    assert "torch" in failed_install(unzipped)
    (venv / "left").touch()
    assert "torch" in failed_install(unzipped, venv / "bin/python")
    assert not (venv / "left").exists()

    (venv / "unfinished").rename(venv / "own")
    assert "torch" in failed_install(unzipped)
    assert (venv / "own").exists()


@pytest.mark.parametrize("minor", [10, 15])
def test_a_python_without_wheels_is_refused_before_anything_is_made(unzipped, minor):
    (python := unzipped / "python").write_text(
        f"#!{sys.executable}\nimport sys\nsys.version_info = 3, {minor}, 0\nexec(sys.argv[2])\n"
    )
    python.chmod(0o755)
    assert "DTAR needs Python 3.11 to 3.14" in failed_install(unzipped, python)
    assert not (unzipped / ".venv").exists()
