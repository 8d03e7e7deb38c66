"""The work that either release left unfinished goes on, under that release's settings."""

import json

import numpy as np
import pandas as pd
import pytest

import dtar
from tests.release.comparing import assert_kept, assert_same_figures, assert_same_settings
from tests.release.folders import STORED, commands_of
from tests.release.offered import DOMAINS, routers_in
from tests.support.commands import settings
from tests.support.in_process import call

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("shared_ray"),
    pytest.mark.parametrize("release", ["0.1.0", "0.2.0"]),
]
# By the very command that made the folder, or with no settings at all.
BARE = pytest.mark.parametrize("bare", [False, True])


@BARE
def test_a_run_killed_in_partitioning_goes_on_from_its_population(stored, release, bare):
    folder = stored(name := f"{release}/killed-in-partitioning")
    with np.load(folder / "checkpoints/partition.npz") as saved:
        least_imbalance = saved["costs"][:, 1].min()

    call(*(["partition", "--out", folder] if bare else commands_of(name, folder)[0]), "--resume")

    run = dtar.load_run(folder)
    assert run.table("front")["imbalance"].min() <= least_imbalance + 1e-6
    assert run.table("satellites")["domain"].nunique() == DOMAINS
    assert bare or "dtar" in routers_in(folder)
    assert_same_settings(folder, name)


@BARE
def test_a_run_killed_in_training_goes_on_from_its_checkpoint(stored, release, bare):
    import torch

    folder = stored(name := f"{release}/killed-in-training")
    saved = pd.DataFrame(torch.load(folder / "checkpoints/training.pt")["history"])
    assert 0 < saved["steps"].max() < 1024

    call(*(["train", folder] if bare else commands_of(name, folder)[0]), "--resume")

    training = dtar.load_run(folder).table("training")
    pd.testing.assert_frame_equal(training.head(len(saved))[saved.columns], saved)
    assert training["steps"].max() >= 1024
    assert bare or "dtar" in routers_in(folder)
    assert_same_settings(folder, name)
    assert_kept(folder, name)


def test_a_finished_run_trains_further(stored, release):
    folder = stored(name := f"{release}/default")

    call("train", folder, "--resume", *settings("train.steps=2000"))

    before, after = (pd.read_parquet(run / "training.parquet") for run in (STORED / name, folder))
    pd.testing.assert_frame_equal(after.head(len(before))[before.columns], before)
    assert after["steps"].max() >= 2000


def test_a_search_takes_more_trials_and_its_best_config_is_run(stored, release):
    folder = stored(name := f"{release}/search")

    call(*commands_of(name, folder)[0], "--resume", "--trials", "3")
    call("partition", folder / "best.yaml", "--out", "new")

    old, new = (pd.read_parquet(run / "trials.parquet") for run in (STORED / name, folder))
    pd.testing.assert_frame_equal(new.head(2)[old.columns], old)
    assert new["status"][2] in ("completed", "stopped")
    assert dtar.load_run("new").config.train.level == dtar.load_run(folder).config.train.level


def test_a_reproduction_does_a_missing_job_as_the_release_did(stored, release):
    folder = stored(name := f"{release}/reproduction")
    (job,) = [
        *folder.glob("jobs/*/*/untrained/job.json"),
        *folder.glob("jobs/*/*/through*/job.json"),
    ]
    job.unlink()

    call(*commands_of(name, folder)[0], "--resume")

    assert json.loads(job.read_text())["seed"] == 0
    # The shipped policy may be another by now, and the untrained one has random weights.
    assert_same_figures(folder, name, without=["pretrained", "untrained"])
