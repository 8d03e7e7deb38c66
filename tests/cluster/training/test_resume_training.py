import json
import os
import shutil
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest

from dtar.cluster.session.startup import ray_session
from dtar.runs.files import partial_of
from dtar.runs.folder import CHECKPOINTS, TRAINING_LOG, RunFolder
from dtar.stages.checkpoints import load_training
from tests.support.background import Background
from tests.support.commands import SMALL, dtar, settings
from tests.support.events import logged
from tests.support.small_worlds import small_network, small_world

pytestmark = pytest.mark.cluster

ENDLESS = settings(
    *SMALL, "partition.method=uniform", "train.steps=1000000000", "train.checkpoint_seconds=0"
)
WORKER_IS_BACK = "back into service"


def saved(path):
    return load_training(RunFolder.open(path)) if (path / "run.json").exists() else None


def saved_steps(path):
    return state["steps"] if (state := saved(path)) else 0


def wait_for_a_new_checkpoint(command, path):
    before = saved_steps(path)
    command.wait_until(lambda: saved_steps(path) > before)


def kill_while_saving(command, path):
    """A pipe in place of the unfinished file holds the writer up, since nobody empties it."""
    partial = partial_of(path / CHECKPOINTS["train"])

    def lay_pipe():
        with suppress(FileExistsError):
            os.mkfifo(partial)
        return partial.is_fifo()

    def read_a_little():
        with suppress(BlockingIOError):
            return os.read(pipe, 100)

    command.wait_until(lay_pipe)
    pipe = os.open(partial, os.O_RDONLY | os.O_NONBLOCK)
    written = command.wait_until(read_a_little)
    command.kill()
    os.close(pipe)
    partial.unlink()
    partial.write_bytes(written)


@pytest.fixture(scope="module")
def ordeal(tmp_path_factory):
    """One run that is broken off in each way, resumed each time, and then finished."""
    path = tmp_path_factory.mktemp("ordeal") / "run"
    resume, states = ("run", "--out", path, "--resume", "--set", "train.workers=0"), []

    with Background("run", *ENDLESS, "--out", path) as command:
        wait_for_a_new_checkpoint(command, path)
        rival = dtar(*resume, expect=2)
        command.kill_child("ray::BatchedRolloutWorker")
        command.wait_until(lambda: WORKER_IS_BACK in (path / "ray.log").read_text())
        wait_for_a_new_checkpoint(command, path)
    states.append(saved(path))

    with Background(*resume) as command:
        wait_for_a_new_checkpoint(command, path)
        kill_while_saving(command, path)
    states.append(saved(path))

    with Background(*resume) as command:
        wait_for_a_new_checkpoint(command, path)
        command.interrupt()
    states.append(saved(path))

    dtar(*resume, "--set", f"train.steps={saved_steps(path) + 1000}")
    return SimpleNamespace(path=path, states=[*states, saved(path)], rival=rival)


@pytest.fixture
def finished(ordeal, tmp_path):
    return Path(shutil.copytree(ordeal.path, tmp_path / "run"))


def train_further(path, **options):
    steps = saved_steps(path) + 1000
    return dtar("train", path, "--resume", "--set", f"train.steps={steps}", **options)


def updates_per_iteration(state):
    return float(state["optimiser"]["state"][0]["step"]) / len(state["history"])


def results(path):
    names = CHECKPOINTS["train"], "policy/weights.safetensors", "episodes.parquet", "report.html"
    return [(path / name).read_bytes() for name in names]


def test_each_resume_goes_on_with_the_optimiser_and_counters_of_the_last_checkpoint(ordeal):
    for before, after in pairwise(ordeal.states):
        assert after["steps"] > before["steps"]
        assert after["history"][: len(before["history"])] == before["history"]
        assert updates_per_iteration(after) == updates_per_iteration(before)


def test_a_run_that_was_broken_off_ends_whole_and_shows_each_step_once(ordeal):
    folder = RunFolder.open(ordeal.path)
    assert list(folder.record["stages"]) == ["partition", "train", "evaluate", "report"]
    assert not list(ordeal.path.rglob("*.partial"))
    training = folder.table("training")
    assert (training[["steps", "seconds"]].diff().dropna() > 0).all(axis=None)
    steps, rewards = zip(
        *logged(ordeal.path / TRAINING_LOG)["rollout/reward_per_flow"], strict=True
    )
    assert list(steps) == training["steps"].tolist()
    assert list(rewards) == pytest.approx(training["reward"].tolist())


def test_a_second_command_on_a_folder_in_use_is_refused(ordeal):
    assert "Another DTAR process" in ordeal.rival.stderr


def test_a_finished_run_trains_further_and_drops_its_old_evaluation(finished):
    before = saved(finished)
    train_further(finished)
    folder, after = RunFolder.open(finished), saved(finished)
    assert after["history"][: len(before["history"])] == before["history"]
    assert updates_per_iteration(after) == updates_per_iteration(before)
    assert json.loads((finished / "policy/policy.json").read_text())["steps"] > before["steps"]
    assert list(folder.record["stages"]) == ["partition", "train"]
    assert not folder.has_table("episodes")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_stops_training_and_keeps_what_was_saved(finished):
    before = results(finished)
    partial_of(finished / CHECKPOINTS["train"]).symlink_to("/dev/full")
    assert "No space left on device" in train_further(finished, expect=1).stderr
    assert results(finished) == before


def test_a_nan_loss_stops_training_and_keeps_the_last_good_checkpoint(finished):
    before, folder = results(finished), RunFolder.open(finished)
    folder.record["config"]["train"]["learning_rate"] = 1e30
    (finished / "run.json").write_text(json.dumps(folder.record))
    assert "The loss became NaN" in train_further(finished, expect=1).stderr
    assert results(finished) == before


def test_training_leaves_no_folder_in_the_home(tmp_path):
    with ray_session(None, tmp_path / "ray.log"):
        from ray.tune.trainable.trainable import DEFAULT_STORAGE_PATH

        from dtar.cluster.training.trainer import Trainer

        with Trainer(small_world(), small_network("train.workers=0").config) as trainer:
            assert not Path(trainer.algorithm.logdir).is_relative_to(DEFAULT_STORAGE_PATH)


def test_rllibs_own_sampling_outlives_a_killed_worker_too(tmp_path, monkeypatch):
    # The worker's arguments then go through the object store, as those of a large network do.
    monkeypatch.setenv("RAY_max_direct_call_object_size", "1000")
    with Background("run", *ENDLESS, "--set", "train.fast=false", "--out", tmp_path) as command:
        wait_for_a_new_checkpoint(command, tmp_path)
        command.kill_child("ray::RolloutWorker")
        at_the_loss = len(saved(tmp_path)["history"])
        command.wait_until(lambda: len(saved(tmp_path)["history"]) > at_the_loss + 2)
        command.interrupt()
    assert WORKER_IS_BACK in (tmp_path / "ray.log").read_text()
