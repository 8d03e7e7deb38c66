"""Where the entry script sends a job's results. test_compose.py submits real jobs."""

import json
import tempfile
from pathlib import Path
from typing import get_type_hints

import pytest

from dtar.cli.commands import app
from dtar.cluster.job_paths import VOLUME, WRITTEN
from dtar.cluster.session.ray_names import JOB_CONFIG
from dtar.cluster.submit import for_the_cluster
from dtar.errors import InputError


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The surroundings of a job with an uploaded folder."""
    for name in "upload", "home":
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "upload")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv(JOB_CONFIG, json.dumps({"runtime_env": {"working_dir": "gcs://a.zip"}}))
    return tmp_path / "home"


def rewritten(line):
    return " ".join(for_the_cluster(line.split())).replace(" --address auto", "")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_an_address_is_added_only_where_one_is_taken():
    assert for_the_cluster(["run", "paper"]) == ["run", "--address", "auto", "paper"]
    for arguments in [], ["--help"], ["report", "runs/a"], ["no-such-command"]:
        assert for_the_cluster(arguments) == arguments


def test_every_path_that_a_command_takes_is_known_as_written():
    paths = {
        name
        for command in app.registered_commands
        for name, kind in get_type_hints(command.callback).items()
        if kind in (Path, Path | None)
    }
    assert paths == set(WRITTEN)


@pytest.mark.parametrize(
    "line",
    [
        "run iridium --out @iridium",
        "partition --force --out=@results/a",
        "tune --out @runs/search --resume",
        "reproduce --set seed=1 --out @all",
        "train --set seed=1 --resume @mine",
        "evaluate --policy pretrained @mine",
        "capacity --loss 0.1 @mine",
        "report -- @mine",
        "run --out /data/mine",
        "run --out",
    ],
)
def test_relative_outputs_go_to_the_home(home, line):
    for name in "iridium", "pretrained":
        (home / name).mkdir()
    assert rewritten(line.replace("@", "")) == line.replace("@", f"{home}/")


def test_an_absolute_path_into_the_upload_is_moved_too(home):
    assert rewritten(f"run --out {Path.cwd()}/mine") == f"run --out {home}/mine"


def test_a_run_without_a_name_is_kept_or_refused(home):
    rewritten("run")
    assert Path("runs").resolve(strict=True) == home / "runs"
    Path("runs").unlink()
    Path("runs").mkdir()
    with pytest.raises(InputError, match="Name the run with --out"):
        rewritten("run")


def test_inputs_come_from_the_upload_or_else_from_earlier_jobs(home):
    for path in home / "search/best.yaml", home / "my.yaml", Path("my.yaml"):
        write(path, "seed: 1")
    assert rewritten("run search/best.yaml") == f"run {home}/search/best.yaml"
    assert rewritten("run my.yaml") == "run my.yaml"
    assert rewritten("evaluate /a --policy search") == f"evaluate /a --policy {home}/search"


def test_an_uploaded_run_is_copied_and_never_replaces_a_kept_one(home):
    write(Path("mine/run.json"), "partitioned")
    for _ in range(2):
        assert rewritten("train mine") == f"train {home}/mine"
    assert (home / "mine/run.json").read_text() == "partitioned"

    write(home / "mine/run.json", "trained")
    with pytest.raises(InputError, match="The uploaded mine differs"):
        rewritten("evaluate mine")
    assert (home / "mine/run.json").read_text() == "trained"


@pytest.mark.skipif(not Path("/dev/shm").exists(), reason="needs /dev/shm")
def test_in_a_container_results_go_to_a_volume_or_are_refused(home, monkeypatch):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as volume:
        monkeypatch.setenv(VOLUME, volume)
        assert rewritten("run --out mine") == f"run --out {volume}/mine"
        with pytest.raises(InputError, match="/mine would be deleted with this container"):
            rewritten("run --out /mine")
