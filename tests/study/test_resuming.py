import pandas as pd
import pytest

from dtar.cluster.session.startup import ray_session
from tests.support.background import Background
from tests.support.commands import settings
from tests.support.in_process import call, contents
from tests.support.studies import TINY, study_file


@pytest.mark.cluster
def test_a_killed_study_repeats_no_finished_run_and_ends_as_an_unbroken_one(tmp_path):
    designs = "{four: {}, three: {constellation.terminals: 3}, fast: {links.capacity_gbps: 200}}"
    keys = *TINY, "evaluate.routers=dtar", "partition={method: nsga2, pick: equal}"
    command = "study", study_file(tmp_path, designs, "seeds: [0, 1]"), *settings(*keys), "--out"
    hurt, whole = tmp_path / "hurt", tmp_path / "whole"
    with Background(*command, hurt) as job:
        job.wait_until(lambda: "/evaluate: done" in job.output)
    finished = {file: file.stat().st_mtime_ns for file in hurt.glob("*/*/throughput.parquet")}
    assert 0 < len(finished) < 6

    with ray_session(None, None):
        call(*command, hurt, "--resume")
        call(*command, whole)

    assert finished == {file: file.stat().st_mtime_ns for file in finished}
    assert contents(hurt / "tables") == contents(whole / "tables")
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(out / "study.parquet") for out in (hurt, whole))
    )
