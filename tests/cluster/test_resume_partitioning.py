import pandas as pd
import pytest

from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.partition.offspring import InProcess
from dtar.runs.folder import RunFolder
from dtar.stages.checkpoints import load_generation
from dtar.stages.partitioning import Partitioning
from tests.support.background import Background
from tests.support.commands import SMALL, dtar, settings

pytestmark = pytest.mark.cluster

LONG_SEARCH = (
    *SMALL,
    "partition.generations=400",
    "partition.local_search=10",
    "train.checkpoint_seconds=0",
)


def generations_saved(path):
    saved = (path / "run.json").exists() and load_generation(RunFolder.open(path))
    return saved.number if saved else 0


def test_a_killed_task_a_kill_and_ctrl_c_leave_the_partition_of_an_unbroken_search(tmp_path):
    path = tmp_path / "broken"
    with Background("partition", *settings(*LONG_SEARCH), "--out", path) as first:
        first.wait_until(lambda: generations_saved(path))
        first.kill_child("ray::fitness_task")
        at_the_loss = generations_saved(path)
        first.wait_until(lambda: generations_saved(path) > at_the_loss + 2)
    at_the_kill = generations_saved(path)
    with Background("partition", "--out", path, "--resume") as second:
        second.wait_until(lambda: generations_saved(path) != at_the_kill)
        second.interrupt()
        assert f"Partitioning: {at_the_kill} of 400" in second.output
        assert "--out FOLDER --resume, the command goes on" in second.output
    assert not RunFolder.open(path).is_done("partition")
    dtar("partition", "--out", path, "--resume")

    network = build_network(load_config(None, LONG_SEARCH))
    unbroken = RunFolder.create(tmp_path / "unbroken", network.config)
    Partitioning(network).run(unbroken, InProcess())
    for name in "satellites", "front":
        pd.testing.assert_frame_equal(RunFolder.open(path).table(name), unbroken.table(name))
