"""The link level's commands, as processes."""

import pandas as pd
import pytest

from dtar.config.loading import load_config
from dtar.runs.folder import RunFolder
from dtar.stages.checkpoints import load_training
from tests.support.background import Background
from tests.support.commands import SMALL_WINDOWS, dtar, settings

pytestmark = pytest.mark.cluster

BLOCKS = (*SMALL_WINDOWS, "partition.method=uniform")


def test_a_training_outlives_its_worker_and_resumes_after_a_kill(tmp_path):
    def history():
        started = (tmp_path / "run.json").exists() and load_training(RunFolder.open(tmp_path))
        return started["history"] if started else []

    endless = settings(*BLOCKS, "train.steps=1000000000", "train.checkpoint_seconds=0")
    with Background("run", *endless, "--out", tmp_path) as command:
        command.wait_until(history)
        command.kill_child("ray::LinkRolloutWorker")
        command.wait_until(lambda: "back into service" in (tmp_path / "ray.log").read_text())
        command.kill()
    before = history()
    more = f"train.steps={before[-1]['steps'] + 2000}"
    dtar("run", "--out", tmp_path, "--resume", *settings(more, "train.workers=0"))

    folder = RunFolder.open(tmp_path)
    assert history()[: len(before)] == before and len(history()) > len(before)
    assert folder.record["stages"]["evaluate"]["policy_level"] == "links"
    own = folder.table("throughput").query("router == 'dtar'")
    assert own["carried_gbps"].min() > 0 and own["handovers_per_minute"].max() > 0


def test_a_search_is_scored_by_the_loss_and_the_delay(tmp_path):
    search = settings(*BLOCKS, "tune.episodes=2", "tune.rungs=1")
    shown = dtar("tune", *search, "--trials", 2, "--out", tmp_path).stdout

    trials, best = pd.read_parquet(tmp_path / "trials.parquet"), load_config(tmp_path / "best.yaml")
    assert trials["status"].tolist() == ["completed"] * 2
    assert trials["carried_share"].between(0.3, 1).all() and (trials["stretch"] > 1).all()
    assert trials["served_share"].between(0.3, 1).all()
    assert "carried %" in shown and best.train.level == "links"
    assert best.reward.congestion_ms == trials.loc[trials["score"].idxmin(), "reward.congestion_ms"]
