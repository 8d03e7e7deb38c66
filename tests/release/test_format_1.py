"""`format-1/` was written by the first release. It is never written again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import dtar
from tests.release.comparing import EVALUATION, assert_same_tables
from tests.support.in_process import call

STORED = Path(__file__).parent / "stored/format-1"


@pytest.fixture
def old_run(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "run"))


def test_it_opens_whole(old_run):
    run = dtar.load_run(old_run)

    assert all(len(run.table(table.stem)) for table in old_run.glob("*.parquet"))
    assert run.traffic_matrix(0).shape == (24, 24)
    assert run.route("Lagos", "Tokyo").router == "dtar"


def test_it_evaluates_to_the_figures_that_it_stored(old_run):
    call("evaluate", old_run)

    assert_same_tables(old_run, "format-1", *EVALUATION)


def test_it_gets_a_report(old_run):
    call("report", old_run)

    assert "marginal-cost" in (old_run / "report.html").read_text()


@pytest.mark.slow
def test_it_trains_further(old_run):
    call("train", old_run, "--resume", "--set", "train.steps=2000")

    before, after = (pd.read_parquet(run / "training.parquet") for run in (STORED, old_run))
    pd.testing.assert_frame_equal(after.head(len(before))[before.columns], before)
    assert after["steps"].max() >= 2000


def test_a_newer_format_is_refused(old_run):
    record = json.loads((old_run / "run.json").read_text())
    (old_run / "run.json").write_text(json.dumps(record | {"format": 1000}))

    message = call("report", old_run, expect=2).stderr

    assert "format 1000" in message
    assert "Upgrade DTAR" in message
