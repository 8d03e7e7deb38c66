import shutil

import pandas as pd
import pytest

from tests.support.commands import SMALL, dtar, settings

TINY = (
    *SMALL,
    "train.steps=512",
    "train.epochs=1",
    "reproduce.seeds=0",
    "reproduce.variants=default,uniform,late,paper",
    "reproduce.baselines=elb,qrlsn,cdpar",
    "reproduce.baselines_for=paper",
    "reproduce.full_variants=paper",
    "reproduce.bound_episodes=1",
    "reproduce.parallel=1",
)
KEYS = ["variant", "seed", "router", "scenario", "episode"]
# Nothing listens here, so a command that needed Ray would fail.
NO_RAY = ("--address", "127.0.0.1:9")


def written(folder, *patterns):
    return {file: file.read_bytes() for pattern in patterns for file in folder.glob(pattern)}


@pytest.mark.slow
def test_a_reproduction_runs_grows_and_is_rewritten_without_ray(tmp_path):
    out = tmp_path / "out"
    assert "lowest CV" in dtar("reproduce", *settings(*TINY), "--out", out).stdout
    first = pd.read_parquet(out / "episodes.parquet")
    assert set(first["variant"]) == {"default", "uniform", "late", "late-best", "paper"}
    late = first[first["router"] == "dtar"].groupby("variant")["hops"].mean()
    assert late["late"] != late["late-best"]
    assert (out / "jobs/paper/seed-0/dtar/policy/weights.safetensors").is_file()
    assert list(out.glob("jobs/paper/seed-0/qrlsn/baselines/qrlsn/*.safetensors"))

    shutil.rmtree(out / "jobs/uniform/seed-0/dtar")
    kept = written(out, "jobs/*/*/*/job.json")
    more = settings(
        "reproduce.seeds=0,1", "reproduce.variants=uniform", "reproduce.full_steps=1024"
    )
    dtar("reproduce", *more, "--out", out, "--resume")
    assert kept.items() <= written(out, "jobs/*/*/*/job.json").items()
    grown = pd.read_parquet(out / "episodes.parquet")
    assert not grown.duplicated(KEYS).any()
    assert set(grown["seed"]) == {0, 1}
    assert set(grown[grown["variant"] == "paper-full"]["seed"]) == {0}
    pd.testing.assert_frame_equal(first[KEYS].merge(grown, on=KEYS), first)
    assert (pd.read_csv(out / "tables/bound.csv")["above the bound %"] >= 0).all()

    outputs = written(out, "tables/*", "figures/*", "report.html")
    assert len(list(out.glob("figures/*"))) == 6
    for file in outputs:
        file.unlink()
    dtar("reproduce", "--out", out, "--resume", *NO_RAY)
    assert written(out, "tables/*", "figures/*", "report.html") == outputs


@pytest.mark.slow
def test_a_failed_job_is_named_and_loses_no_other(tmp_path):
    out = tmp_path / "out"
    diverging = settings(
        *TINY, "reproduce.variants=paper", "reproduce.baselines=elb", "train.learning_rate=1e30"
    )
    done = dtar("reproduce", *diverging, "--out", out, expect=1)
    assert "1 of 4 jobs are not done" in done.stderr
    assert "NaN" in (out / "jobs/paper/seed-0/dtar/error.txt").read_text()
    assert {"elb", "dijkstra"} <= set(pd.read_parquet(out / "episodes.parquet")["router"])
    assert "paper/seed-0/dtar" in (out / "report.html").read_text()
