import json
import shutil
from itertools import count

import pytest

from dtar.config.loading import load_config
from dtar.errors import InputError, RunError
from dtar.runs.folder import RunFolder
from dtar.runs.lock import locked
from dtar.runs.reading import read_file
from dtar.runs.transaction import PLAN, STAGING, located, replace_all
from tests.support.disks import is_killed_before_step, room_for_files_of
from tests.support.in_process import contents

OLD = {"training.parquet": b"old", "policy/policy.json": b"old", "policy/weights.safetensors": b"o"}
NEW = dict.fromkeys(OLD, 5000 * b"new")


@pytest.fixture
def run(tmp_path):
    folder = RunFolder.create(tmp_path / "run", load_config())
    folder.finish("train", OLD, steps=1)
    folder.finish("evaluate", {"episodes.parquet": b"old"})
    return folder.path


def train_further(path):
    RunFolder.open(path).finish("train", NEW, old=["policy"], steps=2)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_step_leaves_all_the_old_results_or_all_the_new(run, tmp_path):
    train_further(unbroken := shutil.copytree(run, tmp_path / "unbroken"))
    outcomes = []
    for step in count():
        path = shutil.copytree(run, tmp_path / str(step))
        if not is_killed_before_step(step, lambda path=path: train_further(path)):
            break
        folder = RunFolder.open(path)
        outcomes.append(is_new := folder.record["stages"]["train"]["steps"] == 2)
        expected = NEW if is_new else OLD
        assert {name: read_file(path, name) for name in OLD} == expected
        assert len(list(located(path, "policy").iterdir())) == 2
        assert folder.has_table("episodes") != is_new
        with locked(path):
            assert contents(path) == contents(unbroken if is_new else run)
        assert not (path / STAGING).exists()
    assert outcomes == sorted(outcomes) and min(map(outcomes.count, (False, True))) > 5


def test_a_full_disk_keeps_the_old_results_and_leaves_nothing_else(run):
    folder, before = RunFolder.open(run), contents(run)
    files = NEW | {"training.parquet": b"fits"}
    with room_for_files_of(10_000), pytest.raises(RunError, match=r"run/policy/policy\.json.*kept"):
        folder.finish("train", files, old=["policy"], steps=2)
    assert contents(run) == before and folder.record == RunFolder.open(run).record


def test_a_linked_folder_is_replaced_and_its_target_stays(run, tmp_path):
    (run / "policy").symlink_to((run / "policy").rename(tmp_path / "elsewhere"))
    RunFolder.open(run).reset("train")
    assert len(contents(tmp_path / "elsewhere")) == 2 and not (run / "policy").exists()


@pytest.mark.parametrize("name", ["../mine", "."])
def test_a_plan_that_reaches_outside_the_folder_is_refused(run, tmp_path, name):
    (tmp_path / "mine").touch()
    (run / STAGING).mkdir()
    (run / PLAN).write_text(json.dumps({name: False}))
    with pytest.raises(InputError, match="is damaged"):
        replace_all(run, {})
    assert (tmp_path / "mine").exists() and (run / "run.json").exists()
