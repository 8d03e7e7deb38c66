import shutil

import pandas as pd
import pytest

from tests.support.commands import SMALL, SMALL_LINKS, SMALL_WINDOWS, settings
from tests.support.in_process import call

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
    "partition.pick_candidates=1",
)
KEYS = ["variant", "seed", "router", "scenario", "episode"]


def written(folder, *patterns):
    return {file: file.read_bytes() for pattern in patterns for file in folder.glob(pattern)}


@pytest.mark.slow
def test_a_reproduction_runs_grows_and_is_rewritten_without_a_job(tmp_path, shared_ray):
    out = tmp_path / "out"
    assert "lowest CV" in call("reproduce", *settings(*TINY), "--out", out).stdout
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
    call("reproduce", *more, "--out", out, "--resume")
    assert kept.items() <= written(out, "jobs/*/*/*/job.json").items()
    grown = pd.read_parquet(out / "episodes.parquet")
    assert not grown.duplicated(KEYS).any()
    assert set(grown["seed"]) == {0, 1}
    assert set(grown[grown["variant"] == "paper-full"]["seed"]) == {0}
    pd.testing.assert_frame_equal(first[KEYS].merge(grown, on=KEYS), first)
    assert (pd.read_csv(out / "tables/bound.csv")["above the bound %"] >= 0).all()

    outputs = written(out, "tables/*", "figures/*", "report.html")
    assert len(list(out.glob("figures/*"))) == 3 * 3
    for file in outputs:
        file.unlink()
    assert " 0 still to do" in call("reproduce", "--out", out, "--resume").stderr
    assert written(out, "tables/*", "figures/*", "report.html") == outputs


@pytest.mark.slow
def test_a_failed_job_is_named_and_loses_no_other(tmp_path, shared_ray):
    out = tmp_path / "out"
    diverging = settings(
        *TINY, "reproduce.variants=paper", "reproduce.baselines=elb", "train.learning_rate=1e30"
    )
    done = call("reproduce", *diverging, "--out", out, expect=1)
    assert "1 of 4 jobs are not done" in done.stderr
    assert "NaN" in (out / "jobs/paper/seed-0/dtar/error.txt").read_text()
    assert {"elb", "dijkstra"} <= set(pd.read_parquet(out / "episodes.parquet")["router"])
    assert "paper/seed-0/dtar" in (out / "report.html").read_text()


@pytest.mark.slow
def test_the_link_level_gives_what_a_run_gives_with_the_same_policy(tmp_path, shared_ray):
    out, run = tmp_path / "out", tmp_path / "run"
    world = (*SMALL_LINKS, "partition.method=uniform", "evaluate.snapshots=2")
    asked = (
        "reproduce.variants=links,links-mlp,links-reports-1,links-paper",
        *("reproduce.seeds=4", "reproduce.baselines=elb,qrlsn", "train.steps=512"),
    )
    done = call("reproduce", *settings(*world, *asked, "train.epochs=1"), "--out", out)
    assert "Routers on satellite links" in done.stdout
    found = (
        pd.read_parquet(out / "throughput.parquet").set_index(["variant", "router"]).sort_index()
    )
    assert {"dtar", "elb", "qrlsn", "pretrained"} < set(found.loc["links-paper"].index)
    tables = ("routers", "gaps", "capacity", "ablations", "reports", "partitions")
    assert all((out / f"tables/link-{name}.csv").is_file() for name in tables)
    assert (out / "figures/link-level.png").is_file()

    call("partition", *settings(*world, "seed=4"), "--out", run)
    policy = "--policy", out / "jobs/links/seed-4/dtar"
    for variant, reports in (("links-reports-1", 1), ("links", 2)):
        call("evaluate", run, *policy, *settings(f"links.reports={reports}"))
        own = pd.read_parquet(run / "throughput.parquet").set_index("router")
        for router in ("dtar", "summary-cost"):
            expected = own.loc[router, "carried_gbps"].tolist()
            assert found.loc[(variant, router), "carried_gbps"].tolist() == expected
    call("capacity", run, *policy)
    reproduced, own = (
        pd.read_parquet(folder / "capacity.parquet").set_index("router")["offered_gbps"]
        for folder in (out, run)
    )
    assert reproduced[["dtar", "flat"]].tolist() == own[["dtar", "flat"]].tolist()


@pytest.mark.slow
def test_in_windows_the_domain_levels_partition_meets_the_link_levels_traffic(tmp_path, shared_ray):
    asked = "reproduce={variants: [links-reports-1, links-paper], seeds: [0], baselines: []}"
    keys = *SMALL_WINDOWS, asked, "train.steps=512", "train.epochs=1", "partition.method=uniform"
    call("reproduce", *settings(*keys, "evaluate.snapshots=1"), "--out", tmp_path)

    rows = pd.read_parquet(tmp_path / "throughput.parquet").query("router == 'summary-cost'")
    swept, paper = (rows[rows["variant"] == name] for name in ("links-reports-1", "links-paper"))
    assert swept["offered_gbps"].tolist() == paper["offered_gbps"].tolist()
    assert (set(swept["reports"]), set(paper["reports"])) == ({1}, {120 / 50})
    assert paper["handovers_per_minute"].notna().all()
