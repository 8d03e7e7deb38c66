import pandas as pd
import pytest

from dtar.config.loading import load_config
from dtar.runs.tensorboard import TensorBoardLog
from tests.support.background import Background
from tests.support.commands import SMALL, dtar, settings
from tests.support.events import logged
from tests.support.in_process import call

pytestmark = pytest.mark.cluster

DIVERGING = 1e30
SEARCH = settings(
    *SMALL,
    "partition.method=uniform",
    "tune.episodes=2",
    "tune.rungs=2",
    "train.learning_rate=1e-3",
    f"tune.space={{train.learning_rate: [2e-3, {DIVERGING}, 1e-4]}}",
)


def ended_trials(folder):
    if not (folder / "trials.parquet").exists():
        return []
    return (
        pd.read_parquet(folder / "trials.parquet").query("status != 'unfinished'")["trial"].tolist()
    )


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    """Four trials, with a Ctrl-C after the first result. Also the table as it was then."""
    folder = tmp_path_factory.mktemp("search") / "out"
    with Background("tune", *SEARCH, "--trials", 4, "--out", folder) as tuning:
        tuning.wait_until(lambda: ended_trials(folder))
        tuning.interrupt()
    interrupted = pd.read_parquet(folder / "trials.parquet")
    done = dtar("tune", "--out", folder, "--resume")
    assert str(folder / "best.yaml") in done.stdout
    return folder, interrupted, pd.read_parquet(folder / "trials.parquet")


def test_a_resumed_search_keeps_its_results_and_runs_the_rest(search):
    _, interrupted, trials = search
    kept = interrupted[interrupted["status"] != "unfinished"]
    assert 0 < len(kept) < 4
    pd.testing.assert_frame_equal(trials.loc[kept.index], kept)
    assert trials["trial"].tolist() == [0, 1, 2, 3]
    assert sorted(trials["train.learning_rate"]) == [1e-4, 1e-3, 2e-3, DIVERGING]


def test_a_failed_trial_gives_its_reason_and_costs_no_other(search):
    trials = search[2].set_index("train.learning_rate")
    assert trials.loc[DIVERGING, "status"] == "failed"
    assert "NaN" in trials.loc[DIVERGING, "error"]
    others = trials.drop(DIVERGING)
    assert set(others["status"]) <= {"completed", "stopped"}
    assert others["score"].between(0, 100).all()
    assert ((others["steps"] >= 4000) == (others["status"] == "completed")).all()


def test_the_best_config_holds_the_values_of_the_best_completed_trial(search):
    folder, _, trials = search
    best = trials.loc[trials.query("status == 'completed'")["score"].idxmin()]
    expected = [*SEARCH[1::2], "tune.trials=4", "routing.max_hops=9"]
    expected.append(f"train.learning_rate={best['train.learning_rate']}")
    assert load_config(folder / "best.yaml") == load_config(None, expected)


def test_a_trial_logs_its_training_and_its_scores(search):
    folder, _, trials = search
    series = logged(folder / "tensorboard/trial-000")
    assert len(series["validation/score"]) == 2
    assert series["validation/score"][-1][1] == pytest.approx(trials["score"][0])
    assert series["train/loss"][-1][0] == trials["steps"][0]


def test_a_trial_whose_log_is_cut_short_is_left_for_the_resume(tmp_path, monkeypatch):
    def ctrl_c(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(TensorBoardLog, "add", ctrl_c)
    call("tune", *SEARCH, "--set", "tune.rungs=1", "--trials", 1, "--out", tmp_path, expect=130)
    assert (tmp_path / "tensorboard/trial-000").exists()
    assert ended_trials(tmp_path) == []


def test_a_resume_refuses_what_would_make_trials_unlike(search):
    done = dtar("tune", "--out", search[0], "--resume", "--set", "train.steps=9000", expect=2)
    assert "cannot change train.steps" in done.stderr


def test_a_trial_whose_process_dies_twice_fails_and_the_search_can_be_extended(tmp_path):
    small = settings(*SMALL, "partition.method=uniform", "tune.episodes=2")
    with Background("tune", *small, "--trials", 1, "--out", tmp_path) as tuning:
        for _ in range(2):
            tuning.kill_child(".train")
        tuning.finish(expect=1)
        assert "No trial finished" in tuning.output
    dtar("tune", "--out", tmp_path, "--resume", "--trials", 2, "--set", "tune.workers=1")
    trials = pd.read_parquet(tmp_path / "trials.parquet")
    assert trials["status"].tolist() == ["failed", "completed"]
    assert "died" in trials["error"][0]


def test_a_trial_that_could_never_be_placed_is_refused(tmp_path):
    done = dtar("tune", *SEARCH, "--set", "train.threads=1000", "--out", tmp_path, expect=2)
    assert "A trial needs 1,000 CPUs" in done.stderr
