import json

import pandas as pd
import pytest

from dtar import load_run
from tests.support.commands import CITY_PAIRS, FLEET, settings
from tests.support.in_process import call, contents
from tests.support.plugin_files import EXAMPLES, SAGE, given
from tests.support.studies import TINY, study_file

FAILS_ON_A_WORKER = """
import os, dtar

@dtar.router("moody")
class Moody(dtar.SatelliteRouter):
    knows = "delays"

    def paths(self, graph, flow):
        if os.path.exists({flag!r}):
            raise ZeroDivisionError("not today")
        return []
"""


def table(out, name):
    return pd.read_csv(out / f"tables/{name}.csv").set_index("design")


@pytest.mark.slow
def test_the_hardware_example_gives_what_its_runs_give_by_hand(tmp_path, shared_ray):
    keys = [key for key in TINY if key not in CITY_PAIRS]
    keys += "traffic.offered_gbps=1200", "study.seeds=0,1", "links.flows=200"
    keys += "evaluate.snapshots=1", "links.window_seconds=0"
    command = "study", EXAMPLES / "hardware_study.yaml", *settings(*keys), "--out", tmp_path
    done = call(*command)
    assert "left." in done.stderr

    rows = pd.read_parquet(tmp_path / "study.parquet")
    run = load_run(tmp_path / "faster-lasers/seed-1")
    own = rows.query("design == 'faster-lasers' and seed == 1").reset_index(drop=True)
    pd.testing.assert_frame_equal(own.drop(columns=["design", "seed"]), run.table("throughput"))
    assert run.throughput({"flat": "flat"})["served_gbps"].tolist() == (
        own.query("router == 'flat'")["served_gbps"].tolist()
    )
    assert (run.path / "report.html").is_file()
    normal = rows.query("router == 'summary-cost' and scenario == 'normal'")
    assert normal.groupby(["seed", "snapshot"])["offered_gbps"].nunique().eq(1).all()
    sums = normal.groupby("design").sum(numeric_only=True)
    shares = 100 * sums["served_gbps"] / (sums["offered_gbps"] - sums["uncovered_gbps"])
    gains = table(tmp_path, "designs").query("scenario == 'normal'")["served gain"].dropna()
    expected = (shares - shares["four-lasers"]).drop("four-lasers")
    assert gains.to_dict() == pytest.approx(expected.to_dict(), rel=1e-4)
    assert gains["three-lasers"] < 0 < gains["faster-lasers"]
    assert table(tmp_path, "capacity")["sellable Gbit/s"].idxmax() == "faster-lasers"
    assert set(table(tmp_path, "limits").loc["three-lasers", "limited by"]) == {"link"}
    assert "three-lasers loses" in " ".join(done.stdout.split())

    written = contents(tmp_path)
    assert {"tables/designs.tex", "figures/capacity.pdf", "figures/designs.png"} < written.keys()
    assert " 0 jobs still to do" in call(*command, "--resume").stderr
    assert contents(tmp_path) == written


@pytest.mark.slow
def test_the_encoder_example_trains_each_encoder_on_one_partition(tmp_path, shared_ray):
    keys = *TINY, "evaluate.routers=dtar", "train.steps=512", "study.seeds=0"
    file = EXAMPLES / "encoder_study.yaml"
    done = call("study", file, *settings(*keys), *given(SAGE), "--out", tmp_path)

    for name in "gat", "sage", "mlp":
        stored = json.loads((tmp_path / name / "seed-0/policy/policy.json").read_text())
        assert stored["agent"]["encoder"] == name
    assert done.stderr.count("/partition: done") == 1
    assert "With one seed" in " ".join(done.stdout.split())
    assert (tmp_path / "figures/training.png").is_file()


@pytest.mark.slow
def test_a_design_that_fails_loses_no_other_and_a_resume_mends_it(tmp_path, shared_ray):
    (flag := tmp_path / "flag").touch()
    (plugin := tmp_path / "moody.py").write_text(FAILS_ON_A_WORKER.format(flag=str(flag)))
    designs = "{bad: {evaluate.link_routers: moody}, good: {}, other: {links.widenings: 0}}"
    keys = *TINY, *FLEET, "partition={method: nsga2, pick: equal}", "train.level=domains"
    file, out = study_file(tmp_path, designs, "seeds: [0]"), tmp_path / "out"
    command = "study", file, *settings(*keys), *given(plugin), "--out", out

    assert "2 of 7 jobs are not done" in call(*command, expect=1).stderr
    assert "not today" in (out / "bad/seed-0/error.txt").read_text()
    assert set(table(out, "designs").index) == set(table(out, "domains").index) == {"good", "other"}
    assert "bad/seed-0/evaluate" in (out / "report.html").read_text()

    flag.unlink()
    kept, before = contents(out / "good"), pd.read_parquet(out / "study.parquet")
    (out / "other/seed-0/links.parquet").write_text("damaged")
    assert "/partition: done" not in call(*command, "--resume").stderr
    assert contents(out / "good") == kept and not (out / "bad/seed-0/error.txt").exists()

    call("evaluate", out / "good/seed-0", *settings("links.capacity_gbps=1"))
    call(*command, "--resume")
    after = pd.read_parquet(out / "study.parquet").query("design != 'bad'")
    pd.testing.assert_frame_equal(after.reset_index(drop=True), before)
