import base64

import numpy as np
import pytest

from dtar.report.comparison import comparisons_of
from dtar.report.page import render_page
from dtar.report.replay import replay_data
from dtar.runs.folder import RunFolder
from dtar.stages import pipeline


def replayed(folder):
    return replay_data(folder, folder.network(folder.evaluated_config), comparisons_of(folder))


def by_router(data, scenario):
    names = [router["name"] for router in data["routers"]]
    return dict(zip(names, data["scenarios"][scenario]["routers"], strict=True))


@pytest.mark.parametrize("scenario", ["normal", "surge", "fault"])
def test_the_shown_day_has_the_figures_that_the_simulator_gave(finished_run, scenario):
    folder = RunFolder.open(finished_run)
    evaluated = folder.table("episodes").set_index(["scenario", "episode", "router"])
    shown = by_router(replayed(folder), scenario)
    assert set(shown) == set(folder.config.evaluate.routers)
    for name, day in shown.items():
        row = evaluated.loc[scenario, 0, name]
        assert day["asEvaluated"]
        assert np.mean(day["peak"]) == pytest.approx(row["peak_load"], abs=0.005)
        assert np.mean(day["cv"]) == pytest.approx(row["cv"], abs=0.005)
        assert day["hops"][-1] == pytest.approx(row["hops"], abs=0.006)
        assert (day["dropped"][-1] > 0) == (row["loss_rate"] > 0)


def test_without_the_trace_the_same_day_is_played_again(run_copy):
    folder = RunFolder.open(run_copy)
    traced = replayed(folder)
    folder.remove("flows.parquet")
    again = replayed(folder)
    for scenario in traced["scenarios"]:
        for name in ("dtar", "dijkstra-static", "marginal-cost"):
            assert by_router(again, scenario)[name] == by_router(traced, scenario)[name]
    assert not all(by_router(again, name)["ecmp"]["asEvaluated"] for name in again["scenarios"])


def test_the_marked_edges_are_those_that_failed(finished_run):
    folder = RunFolder.open(finished_run)
    data = replayed(folder)
    flags = np.frombuffer(base64.b64decode(data["scenarios"]["fault"]["failed"]), np.uint8)
    down = np.argwhere(flags.reshape(-1, len(data["edges"])))
    faults = folder.table("faults").query("scenario == 'fault' and episode == 0")
    assert len(faults)
    assert [[step, *data["edges"][edge]] for step, edge in down] == (
        faults[["step", "a", "b"]].to_numpy().tolist()
    )


def test_the_replay_follows_the_settings_of_the_evaluation(untrained_run):
    folder = untrained_run(evaluation=["evaluate.routers=dijkstra", "routing.load_decay=0.5"])
    assert by_router(replayed(folder), "surge")["dijkstra"]["asEvaluated"]


@pytest.mark.slow
def test_a_borrowed_policy_is_replayed_until_its_run_has_gone(untrained_run, run_copy):
    path = untrained_run().path
    folder = pipeline.evaluate(path, ["evaluate.routers=dtar,dijkstra"], str(run_copy))
    assert by_router(replayed(folder), "normal")["dtar"]["asEvaluated"]
    run_copy.rename(run_copy.with_name("moved"))
    assert list(by_router(replayed(folder), "normal")) == ["dijkstra"]
    assert "DTAR cannot be played again" in render_page(folder)


@pytest.mark.slow
def test_a_borrowed_policy_is_found_from_any_working_folder(untrained_run, run_copy, monkeypatch):
    path = untrained_run().path
    monkeypatch.chdir(run_copy.parent)
    pipeline.evaluate(path, ["evaluate.routers=dtar,dijkstra"], run_copy.name)
    monkeypatch.chdir(path)
    assert by_router(replayed(RunFolder.open(path)), "normal")["dtar"]["asEvaluated"]


def test_a_baseline_that_was_trained_for_the_evaluations_own_faults_is_replayed(untrained_run):
    keys = ["evaluate.routers=qrlsn,dijkstra", "routing.fault_probability=0.1"]
    assert by_router(replayed(untrained_run(evaluation=keys)), "fault")["qrlsn"]["asEvaluated"]
