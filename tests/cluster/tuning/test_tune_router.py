"""`dtar tune --router` on Ray."""

import os

import pandas as pd
import pytest

from dtar.cluster.tuning.trials import propose
from dtar.config.loading import flat_values, load_config
from dtar.runs.folder import RunFolder
from dtar.stages.router_search import default_space
from dtar.stages.tuning import stored_trials
from tests.support.background import Background
from tests.support.commands import SMALL_LINKS, dtar, settings
from tests.support.in_process import call

pytestmark = pytest.mark.cluster

TINY = settings(*SMALL_LINKS, "partition.method=uniform", "tune.episodes=2")
LEFT_OUT = "routers.flat-probing.length"
SEARCH = "tune", "--router", "flat-probing", *TINY, "--set", f"tune.space.{LEFT_OUT}=null"
TRIALS = 12
OWN_ROUTER = """
from dtar.routers.links.flat import Flat, FlatLive

def make(level):
    if level == 2:
        raise ValueError("no level 2")
    return FlatLive() if level > 2 else Flat()
"""


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    """Killed after its first result, and resumed by the same command."""
    folder = tmp_path_factory.mktemp("search") / "out"
    with Background(*SEARCH, "--trials", 1000, "--out", folder) as tuning:
        tuning.wait_until((folder / "best.yaml").exists)
    before = stored_trials(RunFolder.open(folder))
    count = len(before) + TRIALS
    shown = dtar(*SEARCH, "--trials", count, "--out", folder, "--resume").stdout
    return RunFolder.open(folder), before, shown


def test_a_killed_search_keeps_its_results_and_goes_on_as_if_unbroken(search):
    folder, before, _ = search
    trials = stored_trials(folder)
    assert [trial.status for trial in trials] == ["completed"] * (len(before) + TRIALS)
    assert all(trials[t.number] == t for t in before if t.status == "completed")
    for trial in trials[1:]:
        assert trial.values == propose(folder.config, trials[: trial.number]).values


def test_the_table_and_the_best_config_hold_the_routers_settings(search):
    folder, _, shown = search
    trials, keys = folder.table("trials"), default_space("flat-probing").keys() - {LEFT_OUT}
    best = trials.loc[trials["score"].idxmin()]
    usual = flat_values(load_config(None, SMALL_LINKS))
    tuned = flat_values(load_config(folder.path / "best.yaml"))
    assert {column for column in trials if "." in column} == keys
    assert all(trials[key][0] == usual[key] and best[key] == tuned[key] for key in keys)
    assert all(tuned[key] == usual[key] for key in (LEFT_OUT, "tune.space"))
    assert trials["score"].nunique() > TRIALS / 2
    assert (trials["live_reads"] > 0).all() and (trials["widenings_per_flow"] == 0).all()
    assert all(word in shown for word in ("reads", "widenings", f"trial {best['trial']}", *keys))


def test_a_resume_knows_its_router_and_takes_no_other(search):
    folder, _, shown = search
    resume = "tune", "--out", folder.path, "--resume"
    assert call(*resume).stdout == shown
    assert "cannot change tune.space" in call(*resume, "--router", "summary-cost", expect=2).stderr
    other = call(*resume, "--set", "routers.flat-probing.paths=2", expect=2)
    assert "cannot change routers.flat-probing.paths" in other.stderr


def test_a_users_router_is_tuned_and_a_value_that_it_refuses_costs_one_trial(tmp_path):
    (tmp_path / "own_router.py").write_text(OWN_ROUTER)
    (package := tmp_path / "own_router-1.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: own-router\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[dtar.routers]\nmine = own_router:make\n")
    space = settings("routers.mine.level=1", "tune.space.routers.mine.level=2,3")
    out, env = tmp_path / "out", os.environ | {"PYTHONPATH": str(tmp_path)}
    dtar("tune", "--router", "mine", *TINY, *space, "--trials", 3, "--out", out, env=env)
    trials = pd.read_parquet(out / "trials.parquet").set_index("routers.mine.level")
    assert "no level 2" in trials["error"][2]
    assert trials["live_reads"][1] == 0 < trials["live_reads"][3]
    assert trials["carried_share"][1] < trials["carried_share"][3]
